// What one thread needs to derive keys and to seal and open records. It must outlive the thread's sealers and openers.
#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "drivers/cipher/keys.hpp"

namespace headway::cipher {

class Aead;
class Kdf;

enum class Backend : std::uint8_t { ipsec_mb, openssl };

std::string_view name_of(Backend backend);

// Whether this build has the back end, and this CPU can run it.
bool available(Backend backend);

Backend fastest_backend();

class Provider {
 public:
  // Throws std::runtime_error if the back end is not available, or OpenSSL lacks a key derivation.
  explicit Provider(Backend backend = fastest_backend());
  Provider(const Provider&) = delete;
  Provider& operator=(const Provider&) = delete;
  ~Provider();

  [[nodiscard]] Backend backend() const { return backend_; }

  // Both derivations leave `sequence` at 0. They fail on an input of the wrong size, or when OpenSSL has no memory.

  // RFC 8446 §7.3.
  [[nodiscard]] std::optional<TrafficKeys> derive_tls13(Algorithm algorithm, ByteView traffic_secret);
  // RFC 5246 §6.3.
  [[nodiscard]] std::optional<ConnectionKeys> derive_tls12(Algorithm algorithm, ByteView master_secret,
                                                           ByteView client_random, ByteView server_random);

 private:
  friend class Protection;

  // RFC 8446 §7.2.
  [[nodiscard]] std::optional<TrafficKeys> derive_next(Algorithm algorithm, ByteView traffic_secret);

  Backend backend_;
  std::unique_ptr<Aead> aead_;
  std::unique_ptr<Kdf> kdf_;
};

}  // namespace headway::cipher
