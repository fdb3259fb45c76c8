#include "domains/arc_set.hpp"

#include <utility>

namespace asyncfsm {
namespace {

constexpr int most_moves = 200;

}  // namespace

void ArcSet::build(std::span<const uint32_t> starts, const uint32_t* targets) {
    is_built = true;
    slots.assign(slots_for(starts.back()), 0);
    const auto insert = [&](uint64_t key) {
        size_t slot = slot_of(key, slots[slot_of(key, 0)]);
        for (int move = 0; move < most_moves; ++move) {
            if (!(key = std::exchange(slots[slot], key))) return true;
            slot = slot_of(key, slot_of(key, 0) == slot);
        }
        return false;
    };
    for (uint32_t source = 0; source + 1 < starts.size(); ++source)
        for (uint32_t arc = starts[source]; arc < starts[source + 1]; ++arc)
            if (!insert(key_of(source, targets[arc]))) return void(slots = std::vector<uint64_t>());
}

}  // namespace asyncfsm
