"""Hypothesis strategies over the same region as the error-bar study."""

from hypothesis import strategies as st

from support.region import DIMENSIONS, smile_at

smiles = st.tuples(*[st.floats(0, 1)] * DIMENSIONS).map(smile_at)
models = smiles.map(lambda smile: smile.model)
