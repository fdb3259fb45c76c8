// A list whose items move to a temporary file when memory is short.
#pragma once

#include <algorithm>
#include <span>

#include "graph/descriptor.hpp"
#include "graph/pages.hpp"

namespace asyncfsm {

template <class Item>
class SpillList {
public:
    Array<Item> held;  // the items after those in the file

    size_t size() const { return spilled_ + held.size(); }
    bool has_spilled() const { return bool(file_); }

    void spill(const std::string& folder) {
        if (!file_) file_ = std::make_unique<Descriptor>(folder);
        file_->write_at(spilled_ * sizeof(Item), held.data(), held.size() * sizeof(Item));
        spilled_ = size();
        held = Array<Item>();
    }

    // Valid until the next call. The items are either all held or all in the file.
    std::span<Item> slice(size_t first, size_t count) {
        if (first >= spilled_) return {held.data() + (first - spilled_), count};
        if (buffer_.size() < count) buffer_.resize(count);
        file_->read_at(first * sizeof(Item), buffer_.data(), count * sizeof(Item));
        return {buffer_.data(), count};
    }

    template <class Visit>
    void for_each_block(Visit visit, bool keeps_changes = false) {
        constexpr size_t block_size = 1 << 15;
        for (size_t first = 0; first < spilled_; first += block_size) {
            const auto block = slice(first, std::min(block_size, spilled_ - first));
            visit(block);
            if (keeps_changes) file_->write_at(first * sizeof(Item), block.data(), block.size_bytes());
        }
        visit(std::span<Item>(held));
    }

private:
    std::unique_ptr<Descriptor> file_;
    size_t spilled_ = 0;
    std::vector<Item> buffer_;
};

}  // namespace asyncfsm
