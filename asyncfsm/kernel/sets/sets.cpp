// Each instruction set supplies a few primitives; the loops around them are written once and
// inlined into functions compiled for that set.
#include "sets/sets.hpp"

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace asyncfsm {
namespace {

using List = const uint32_t*;

struct Portable {
    static constexpr ptrdiff_t lanes = 4;
    // How many of the next `lanes` elements are below `value`.
    static ptrdiff_t below(List at, uint32_t value) {
        return (at[0] < value) + (at[1] < value) + (at[2] < value) + (at[3] < value);
    }
    // Copies the elements of one block that the other has too. Each has 1 to `lanes` elements.
    static size_t common(List left, size_t left_size, List right, size_t right_size, uint32_t* into) {
        const size_t last = right_size - 1;
        const uint32_t others[] = {right[0], right[std::min<size_t>(1, last)],
                                   right[std::min<size_t>(2, last)], right[last]};
        size_t count = 0;
        for (List at = left; at != left + left_size; ++at)
            if ((*at == others[0]) | (*at == others[1]) | (*at == others[2]) | (*at == others[3]))
                into[count++] = *at;
        return count;
    }
};

void intersect_bits(Word* into, const Word* left, const Word* right, size_t words) {
    for (size_t block = 0; block < words; block += block_words) {
        Word both[block_words];
        for (size_t i = 0; i < block_words; ++i) both[i] = left[block + i] & right[block + i];
        for (size_t i = 0; i < block_words; ++i) into[block + i] = both[i];
    }
}

void unite_bits(Word* __restrict into, const Word* __restrict other, size_t words) {
    for (size_t block = 0; block < words; block += block_words)
        for (size_t i = 0; i < block_words; ++i) into[block + i] |= other[block + i];
}

size_t count_bits(const Word* bits, size_t words) {
    size_t count = 0;
    for (size_t word = 0; word < words; ++word) count += count_ones(bits[word]);
    return count;
}

// Gallops to the right stretch, halves it down to one vector, and compares that at once.
template <class Vectors>
List seek(List begin, List end, uint32_t value) {
    constexpr ptrdiff_t lanes = Vectors::lanes;
    ptrdiff_t stride = lanes;
    for (; end - begin >= stride && begin[stride - 1] < value; stride *= 2) begin += stride;
    for (stride /= 2; stride >= lanes; stride /= 2)
        if (end - begin >= stride && begin[stride - 1] < value) begin += stride;
    if (end - begin >= lanes) return begin + Vectors::below(begin, value);
    while (begin != end && *begin < value) ++begin;
    return begin;
}

template <class Vectors>
size_t intersect_lists(List left, size_t left_size, List right, size_t right_size, uint32_t* into) {
    if (left_size > right_size) std::swap(left, right), std::swap(left_size, right_size);
    const List right_end = right + right_size;
    size_t count = 0;
    for (size_t i = 0; i < left_size; ++i) {
        right = seek<Vectors>(right, right_end, left[i]);
        if (right == right_end) break;
        into[count] = left[i];
        count += *right == left[i];
    }
    return count;
}

template <class Vectors>
size_t merge_lists(List left, size_t left_size, List right, size_t right_size, uint32_t* into) {
    size_t count = 0;
    while (left_size && right_size) {
        const size_t mine = std::min<size_t>(left_size, Vectors::lanes);
        const size_t theirs = std::min<size_t>(right_size, Vectors::lanes);
        count += Vectors::common(left, mine, right, theirs, into + count);
        const size_t left_step = mine * (left[mine - 1] <= right[theirs - 1]);
        const size_t right_step = theirs * (right[theirs - 1] <= left[mine - 1]);
        left += left_step, left_size -= left_step, right += right_step, right_size -= right_step;
    }
    return count;
}

constexpr SetOperations portable = {"portable",
                                    false,
                                    intersect_bits,
                                    unite_bits,
                                    count_bits,
                                    seek<Portable>,
                                    intersect_lists<Portable>,
                                    merge_lists<Portable>};

#if defined(__x86_64__)

#define AVX512 gnu::target("avx512f,avx2,bmi,bmi2,popcnt")

struct Avx2 {
    static constexpr ptrdiff_t lanes = 8;
    [[AVX2]] static ptrdiff_t below(List at, uint32_t value) {
        const __m256i elements = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at));
        const __m256i at_least =
            _mm256_cmpeq_epi32(_mm256_max_epu32(elements, _mm256_set1_epi32(value)), elements);
        return lanes - std::popcount(unsigned(_mm256_movemask_ps(_mm256_castsi256_ps(at_least))));
    }
    [[AVX2]] static size_t common(List left, size_t left_size, List right, size_t right_size,
                                  uint32_t* into) {
        const __m256i lane = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
        const __m256i mine = _mm256_maskload_epi32(reinterpret_cast<const int*>(left),
                                                   _mm256_cmpgt_epi32(_mm256_set1_epi32(left_size), lane));
        __m256i found = _mm256_setzero_si256();
        for (size_t at = 0; at < lanes; ++at)
            found |= _mm256_cmpeq_epi32(mine, _mm256_set1_epi32(right[std::min(at, right_size - 1)]));
        size_t count = 0;
        for (unsigned rest = _mm256_movemask_ps(_mm256_castsi256_ps(found)) & ((1u << left_size) - 1); rest;
             rest &= rest - 1)
            into[count++] = left[std::countr_zero(rest)];
        return count;
    }
};

struct Avx512 {
    static constexpr ptrdiff_t lanes = 16;
    [[AVX512]] static ptrdiff_t below(List at, uint32_t value) {
        return std::popcount(
            unsigned(_mm512_cmplt_epu32_mask(_mm512_loadu_si512(at), _mm512_set1_epi32(value))));
    }
    [[AVX512]] static size_t common(List left, size_t left_size, List right, size_t right_size,
                                    uint32_t* into) {
        const __mmask16 present = (1u << left_size) - 1;
        const __m512i mine = _mm512_maskz_loadu_epi32(present, left);
        __m512i theirs = _mm512_mask_loadu_epi32(_mm512_set1_epi32(*right), (1u << right_size) - 1, right);
        // Turning the quarters, and the lanes within each, brings every pair together.
        __mmask16 absent = present;
        for (int turn = 0; turn < 4; ++turn, theirs = _mm512_maskz_alignr_epi32(-1, theirs, theirs, 4)) {
            __mmask16 unmet = _mm512_cmpneq_epi32_mask(mine, theirs);
            unmet = _mm512_mask_cmpneq_epi32_mask(unmet, mine,
                                                  _mm512_maskz_shuffle_epi32(-1, theirs, _MM_PERM_ADCB));
            unmet = _mm512_mask_cmpneq_epi32_mask(unmet, mine,
                                                  _mm512_maskz_shuffle_epi32(-1, theirs, _MM_PERM_BADC));
            absent &= _mm512_mask_cmpneq_epi32_mask(unmet, mine,
                                                    _mm512_maskz_shuffle_epi32(-1, theirs, _MM_PERM_CBAD));
        }
        const __mmask16 found = present & ~absent;
        const size_t count = std::popcount(unsigned(found));
        _mm512_mask_storeu_epi32(into, (1u << count) - 1, _mm512_maskz_compress_epi32(found, mine));
        return count;
    }
};

template <auto function, class... Arguments>
[[AVX512, gnu::flatten]] auto with_avx512(Arguments... arguments) -> decltype(function(arguments...)) {
    return function(arguments...);
}

constexpr SetOperations avx2 = {"avx2",
                                true,
                                with_avx2<intersect_bits>,
                                with_avx2<unite_bits>,
                                with_avx2<count_bits>,
                                with_avx2<seek<Avx2>>,
                                with_avx2<intersect_lists<Avx2>>,
                                with_avx2<merge_lists<Avx2>>};

constexpr SetOperations avx512 = {"avx512",
                                  true,
                                  with_avx512<intersect_bits>,
                                  with_avx512<unite_bits>,
                                  with_avx512<count_bits>,
                                  with_avx512<seek<Avx512>>,
                                  with_avx512<intersect_lists<Avx512>>,
                                  with_avx512<merge_lists<Avx512>>};
#endif

// From the narrowest to the widest.
std::vector<SetOperations> supported() {
    std::vector<SetOperations> all = {portable};
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return all;
    all.push_back(avx2);
    if (__builtin_cpu_supports("avx512f")) all.push_back(avx512);
#endif
    return all;
}

SetOperations chosen() {
    const char* wanted = std::getenv("ASYNCFSM_VECTORS");
    for (const auto& operations : supported())
        if (wanted && std::string(wanted) == operations.name) return operations;
    return supported().back();
}

}  // namespace

SetOperations sets = chosen();

std::vector<std::string> supported_vectors() {
    std::vector<std::string> names;
    for (const auto& operations : supported()) names.push_back(operations.name);
    return names;
}

void use_vectors(const std::string& name) {
    for (const auto& operations : supported())
        if (name == operations.name) return void(sets = operations);
    throw std::invalid_argument("this CPU has no " + name);
}

}  // namespace asyncfsm
