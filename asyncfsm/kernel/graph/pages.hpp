// Large arrays that are visited at random, where address translation costs more than the visit.
#pragma once

#include <sys/mman.h>

#include <memory>
#include <vector>

namespace asyncfsm {

// Maps large arrays by themselves, on huge pages where there are any. Freeing one also returns it to
// the system at once, which keeps the reader's peak low.
template <class Item>
struct PageAllocator {
    using value_type = Item;
    static constexpr size_t least_mapped = (2 << 20) / sizeof(Item);

    Item* allocate(size_t count) {
        if (count < least_mapped) return std::allocator<Item>().allocate(count);
        void* start =
            mmap(nullptr, count * sizeof(Item), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
        if (start == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
        madvise(start, count * sizeof(Item), MADV_HUGEPAGE);
#endif
        return static_cast<Item*>(start);
    }
    void deallocate(Item* start, size_t count) {
        if (count < least_mapped) return std::allocator<Item>().deallocate(start, count);
        munmap(start, count * sizeof(Item));
    }

    PageAllocator() = default;
    template <class Other>
    PageAllocator(const PageAllocator<Other>&) {}
    bool operator==(const PageAllocator&) const = default;
};

template <class Item>
using Array = std::vector<Item, PageAllocator<Item>>;

}  // namespace asyncfsm
