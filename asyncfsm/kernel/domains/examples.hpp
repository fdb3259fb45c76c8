#pragma once

#include "domains/checker.hpp"

namespace asyncfsm {

// Up to `count` embeddings of the checker's candidate, on different vertices as far as possible.
std::vector<std::vector<Vertex>> find_examples(Checker& checker, size_t count);

}  // namespace asyncfsm
