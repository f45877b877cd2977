// Divides a record's scattered plaintext among as few calls of a cipher as are worth making. A long part is encrypted
// straight from where it lies. Short parts are put where their ciphertext belongs, and encrypted there together.
#pragma once

#include <algorithm>
#include <span>

#include "engine/base/units.hpp"

namespace headway::cipher {

// From about this length, copying a part costs more than the calls that it would save.
inline constexpr std::size_t long_part = 2048;

// Calls `encrypt(plaintext, where)` for each run but the last, in order. Returns the last run, which is still plaintext
// at the end of `out`, and may be empty. `out` is as long as `parts` and `trailer` are.
template <typename Encrypt>
MutableBytes gather(std::span<const ByteView> parts, ByteView trailer, MutableBytes out, Encrypt encrypt) {
  std::size_t staged = 0;  // at the start of what is left of `out`
  for (const ByteView part : parts) {
    if (part.size() < long_part) {
      std::ranges::copy(part, out.data() + staged);
      staged += part.size();
      continue;
    }
    if (staged > 0) encrypt(out.first(staged), out.data());
    encrypt(part, out.data() + staged);
    out = out.subspan(staged + part.size());
    staged = 0;
  }
  std::ranges::copy(trailer, out.data() + staged);
  return out;
}

}  // namespace headway::cipher
