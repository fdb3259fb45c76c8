// Finds a few embeddings of the checker's candidate, on different vertices as far as possible.
//
// It takes one embedding for each root, the easy roots first, and then any others. Effort is counted
// in steps, so the examples do not depend on where the time slices end.
#pragma once

#include "domains/checker.hpp"

namespace asyncfsm {

// How far a search for examples has got. It is plain data, which any worker can go on with.
struct ExampleSearch {
    Work effort = 10'000;  // for each root in this round, or 0 in the last, which takes any embedding
    Work spent = 0, spent_on_root = 0;
    Vertex root = 0;
    std::vector<Word> settled;               // a bit for each root that has given an embedding, or has none
    std::vector<Branch> branches;            // what is left of the root's search
    std::vector<std::vector<Vertex>> found;  // in order
};

// Goes on until there are `count` examples or no more are worth the effort, and then returns true.
bool find_examples(Checker& checker, ExampleSearch& state, size_t count, Deadline deadline);

}  // namespace asyncfsm
