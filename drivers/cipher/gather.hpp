// Divides a record's scattered plaintext among as few calls of a cipher as are worth making. A call has a fixed cost,
// and costs more if it ends inside a block. So short parts are put where their ciphertext belongs and encrypted there
// together, while a long part is encrypted straight from where it lies.
#pragma once

#include <algorithm>
#include <span>

#include "engine/base/units.hpp"

namespace headway::cipher {

// From this length, copying a part costs more than the calls that it would save.
inline constexpr std::size_t long_part = 2048;

// Calls `encrypt(plaintext, where)` for each run but the last, in order, and each is whole blocks. Returns the last
// run, which is still plaintext at the end of `out`. `out` is as long as `parts` and `trailer` are.
template <typename Encrypt>
MutableBytes gather(std::span<const ByteView> parts, ByteView trailer, MutableBytes out, Encrypt encrypt) {
  constexpr std::size_t block = 64;  // ChaCha20's, and four of AES's
  static_assert(long_part >= 2 * block);

  std::size_t encrypted = 0;
  std::size_t placed = 0;
  const auto place = [&](ByteView bytes) {
    std::ranges::copy(bytes, out.data() + placed);
    placed += bytes.size();
  };
  for (ByteView part : parts) {
    if (part.size() >= long_part) {
      const std::size_t head = (block - placed % block) % block;
      const std::size_t body = (part.size() - head) / block * block;
      place(part.first(head));
      if (placed > encrypted) encrypt(out.subspan(encrypted, placed - encrypted), out.data() + encrypted);
      encrypt(part.subspan(head, body), out.data() + placed);
      placed += body;
      encrypted = placed;
      part = part.subspan(head + body);
    }
    place(part);
  }
  place(trailer);
  return out.subspan(encrypted);
}

}  // namespace headway::cipher
