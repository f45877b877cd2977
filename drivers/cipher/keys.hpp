// What protects one direction of a TLS connection: the version, the AEAD algorithm and the keys.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstring>
#include <utility>

#include "engine/base/units.hpp"

namespace headway::cipher {

enum class Version : std::uint8_t { tls12, tls13 };

// In both versions, every suite with AES-256-GCM hashes with SHA-384, and the others with SHA-256.
enum class Algorithm : std::uint8_t { aes_128_gcm, aes_256_gcm, chacha20_poly1305 };

inline constexpr std::size_t nonce_size = 12;
inline constexpr std::size_t tag_size = 16;

constexpr std::size_t key_size(Algorithm algorithm) {
  return algorithm == Algorithm::aes_128_gcm ? 16 : 32;
}

constexpr std::size_t hash_size(Algorithm algorithm) {
  return algorithm == Algorithm::aes_256_gcm ? 48 : 32;
}

// RFC 5288 §3: under TLS 1.2, AES-GCM derives only a salt, and each record carries the rest of its nonce.
constexpr std::size_t iv_size(Version version, Algorithm algorithm) {
  return version == Version::tls12 && algorithm != Algorithm::chacha20_poly1305 ? 4 : nonce_size;
}

// Zeroes memory in a way that the compiler may not leave out.
inline void wipe(MutableBytes bytes) {
  if (!bytes.empty()) explicit_bzero(bytes.data(), bytes.size());
}

// Up to `Capacity` bytes that exist in one place only: moving them or destroying them wipes that place.
template <std::size_t Capacity>
class Secret {
 public:
  Secret() = default;
  // Empty if `bytes` do not fit.
  explicit Secret(ByteView bytes) {
    if (bytes.size() <= Capacity) std::ranges::copy(bytes, resize(bytes.size()).begin());
  }
  Secret(Secret&& other) noexcept : bytes_(other.bytes_), size_(other.size_) { other.clear(); }
  Secret& operator=(Secret&& other) noexcept {
    bytes_ = other.bytes_;
    size_ = other.size_;
    other.clear();
    return *this;
  }
  ~Secret() { clear(); }

  [[nodiscard]] ByteView view() const { return {bytes_.data(), size_}; }
  [[nodiscard]] std::size_t size() const { return size_; }

  // The space to write a secret of `size` bytes into.
  MutableBytes resize(std::size_t size) {
    assert(size <= Capacity);
    size_ = static_cast<std::uint8_t>(size);
    return {bytes_.data(), size};
  }

  void clear() {
    wipe(bytes_);
    size_ = 0;
  }

 private:
  static_assert(Capacity <= UINT8_MAX);

  std::array<std::uint8_t, Capacity> bytes_{};
  std::uint8_t size_ = 0;
};

// They cannot be copied, and a Sealer consumes them, so no two sealers can share a key and a nonce.
struct TrafficKeys {
  Version version = Version::tls13;
  Algorithm algorithm = Algorithm::aes_128_gcm;
  Secret<32> key;
  Secret<nonce_size> iv;
  Secret<48> secret;           // TLS 1.3's traffic secret, from which the next keys come
  std::uint64_t sequence = 0;  // of the next record: the handshake may have used some
};

// Named for the side that writes with them.
struct ConnectionKeys {
  TrafficKeys client;
  TrafficKeys server;
};

}  // namespace headway::cipher
