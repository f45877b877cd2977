// What a back end gives the record layer: AEAD as in RFC 5116, with a plaintext in several parts. One for each thread.
#pragma once

#include <array>
#include <memory>
#include <span>

#include "drivers/cipher/keys.hpp"

namespace headway::cipher {

using Nonce = std::array<std::uint8_t, nonce_size>;

// A key in the form that its back end works with. The size and the alignment are those of IPsec-mb's GCM tables.
// Copying the bytes moves it.
struct alignas(cache_line) ExpandedKey {
  std::array<std::uint8_t, 1024> bytes;
};

// All that an operation takes, apart from the text.
struct Operation {
  Algorithm algorithm;
  const ExpandedKey& key;
  const Nonce& nonce;
  ByteView additional_data;
};

class Aead {
 public:
  virtual ~Aead() = default;

  [[nodiscard]] virtual bool expand(Algorithm algorithm, ByteView key, ExpandedKey& expanded) = 0;
  // Wipes and frees what expand() made.
  virtual void discard(ExpandedKey& expanded) = 0;

  // Encrypts `parts` and then `trailer` into `out`, which is as long as they and the tag are.
  [[nodiscard]] virtual bool seal(const Operation& operation, std::span<const ByteView> parts, ByteView trailer,
                                  MutableBytes out) = 0;
  // `sealed` ends with the tag, and `out` is that much shorter. `out` is written even if the tag is wrong.
  [[nodiscard]] virtual bool open(const Operation& operation, ByteView sealed, MutableBytes out) = 0;
};

// A cipher that OpenSSL's configuration leaves out fails in expand().
std::unique_ptr<Aead> make_openssl_aead();

enum class InstructionSet : std::uint8_t { avx512, avx2, sse };

inline constexpr std::array widest_first{InstructionSet::avx512, InstructionSet::avx2, InstructionSet::sse};

// Null if the build or the CPU rules it out.
std::unique_ptr<Aead> make_ipsec_mb_aead(InstructionSet instructions);

}  // namespace headway::cipher
