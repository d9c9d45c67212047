// A check that text holds only plain numbers, at about the speed of memory.
#pragma once

#include "kernels/common.hpp"

namespace mtrsvd::kernels {
namespace {

using Byte = std::uint8_t;

// Masks and not booleans, since compilers vectorize only those.
constexpr Byte mask(bool condition) { return condition ? 255 : 0; }
constexpr Byte is_digit(Byte c) { return mask(static_cast<Byte>(c - '0') < 10); }

constexpr Size kRun = 224;  // so that a count fits in a byte

Byte count(const Byte (&masks)[kRun]) {
  Byte sum = 0;
  for (const Byte one : masks) sum += one & 1;
  return sum;
}

Tally scan(const Byte* before, const Byte* text, Size size) {
  Tally tally{};
  for (Size first = 0; first < size; first += kRun) {
    Byte marks[4][kRun] = {};
    for (Size i = 0, end = lesser(kRun, size - first); i < end; ++i) {
      const Byte c = text[first + i], p = before[first + i];
      const Byte feed = mask(c == '\n'), point = mask(c == '.');
      const Byte blank = mask(c == ' ') | feed | mask(c == '\r') | mask(c == '\t');
      const Byte after_blank = mask(p <= ' '), after_e = mask(static_cast<Byte>(p | 32) == 'e');
      const Byte complete = is_digit(p) | mask(p == '.');
      const Byte fits = is_digit(c) | (blank & (complete | after_blank)) |
                        (mask(c == '+') & after_e) | (mask(c == '-') & (after_e | after_blank)) |
                        (mask(static_cast<Byte>(c | 32) == 'e') & complete) |
                        (point & (is_digit(p) | after_blank | mask(p == '-')));
      marks[0][i] = ~fits, marks[1][i] = after_blank & ~blank;
      marks[2][i] = feed, marks[3][i] = point;
    }
    tally.foreign += count(marks[0]), tally.words += count(marks[1]);
    tally.lines += count(marks[2]), tally.points += count(marks[3]);
  }
  return tally;
}

}  // namespace
}  // namespace mtrsvd::kernels
