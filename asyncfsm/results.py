"""Pickles from 0.1.0 name the result classes by this module, so it stays."""

from asyncfsm.api.result_types import Count, Embedding, Estimate, GraphInfo, Pattern

__all__ = ["Count", "Embedding", "Estimate", "GraphInfo", "Pattern"]
