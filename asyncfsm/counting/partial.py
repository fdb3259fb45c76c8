"""Pickles from 0.1.0 name a batch of partial embeddings by this module, so it stays."""

from asyncfsm.operations.count.partial_embeddings import Batch

__all__ = ["Batch"]
