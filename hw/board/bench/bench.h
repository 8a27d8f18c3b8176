// What the models of the card's parts share.
#pragma once

#include <cstdint>
#include <cstdio>
#include <string>

// Femtoseconds, in which a part per million of a clock is a whole number.
using Time = int64_t;
constexpr Time ps = 1000, ns = 1000 * ps, us = 1000 * ns;
constexpr Time never = INT64_MAX, long_ago = -1000 * us;

// Reports a broken rule, but only the first few.
inline void check(bool holds, Time now, const char* rule) {
  static int left = 10;
  if (!holds && left-- > 0) printf("fault %ld %s\n", long(now / ns), rule);
}

inline void report(const char* what, Time when, const std::string& bytes) {
  std::string text;
  for (unsigned char byte : bytes) text += {"0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
  printf("%s %ld %s\n", what, long(when / ns), text.c_str());
}
