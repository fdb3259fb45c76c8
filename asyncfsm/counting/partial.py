"""Pickles from 0.1.0 name a batch of partial embeddings by this module and name, so both stay."""

from asyncfsm.operations.count.partial_embeddings import PartialEmbeddingBatch

Batch = PartialEmbeddingBatch
