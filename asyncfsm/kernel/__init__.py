"""The C++ inner loops. `_native.pyi` describes them."""
