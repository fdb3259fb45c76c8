// A 256-bit unsigned integer: room for any count of 8 vertices out of 2^32. It wraps around like
// the built-in ones, so sums with negative terms come out right.
#pragma once

#include <array>
#include <cstdint>

namespace asyncfsm::counting {

struct Wide {
    using Pair = unsigned __int128;
    std::array<uint64_t, 4> limbs;  // the lowest first

    Wide() = default;
    Wide(int64_t value) {
        limbs.fill(value < 0 ? ~uint64_t{0} : 0);
        limbs[0] = value;
    }

    bool operator==(const Wide&) const = default;

    Wide& operator+=(const Wide& other) {
        Pair carry = 0;
        for (int at = 0; at < 4; ++at, carry >>= 64) limbs[at] = carry += Pair{limbs[at]} + other.limbs[at];
        return *this;
    }

    Wide operator*(const Wide& other) const {
        Wide product = 0;
        for (int mine = 0; mine < 4; ++mine) {
            Pair carry = 0;
            for (int at = mine; limbs[mine] && at < 4; ++at, carry >>= 64)
                product.limbs[at] = carry += Pair{limbs[mine]} * other.limbs[at - mine] + product.limbs[at];
        }
        return product;
    }
    Wide& operator*=(const Wide& other) { return *this = *this * other; }
};

}  // namespace asyncfsm::counting
