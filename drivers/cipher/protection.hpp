// What a sealer and an opener have in common: one direction's key, its sequence number, and the nonces made from it.
#pragma once

#include "drivers/cipher/aead.hpp"
#include "drivers/cipher/keys.hpp"
#include "drivers/cipher/provider.hpp"

namespace headway::cipher {

class Protection {
 public:
  Protection() = default;
  Protection(Provider& provider, TrafficKeys keys);
  Protection(Protection&& other) noexcept { *this = std::move(other); }
  Protection& operator=(Protection&& other) noexcept;
  ~Protection() { clear(); }

  [[nodiscard]] bool keyed() const { return provider_ != nullptr; }
  [[nodiscard]] Version version() const { return version_; }
  [[nodiscard]] Algorithm algorithm() const { return algorithm_; }
  [[nodiscard]] std::uint64_t sequence() const { return sequence_; }
  [[nodiscard]] std::size_t explicit_size() const { return nonce_size - iv_size(version_, algorithm_); }

  // A fragment is what follows a record's header: the explicit nonce, the ciphertext and the tag.
  // Each call uses up a sequence number. The caller sees to it that there is a key, and a number to spare.
  [[nodiscard]] bool seal(ByteView additional_data, std::span<const ByteView> parts, ByteView trailer,
                          MutableBytes fragment);
  [[nodiscard]] bool open(ByteView additional_data, ByteView fragment, MutableBytes out);

  [[nodiscard]] bool update();
  void clear();

 private:
  void install(Provider& provider, TrafficKeys keys);
  [[nodiscard]] Nonce nonce() const;

  Provider* provider_ = nullptr;
  std::uint64_t sequence_ = 0;
  Version version_ = Version::tls13;
  Algorithm algorithm_ = Algorithm::aes_128_gcm;
  Secret<nonce_size> iv_;
  Secret<48> secret_;
  ExpandedKey key_;
};

}  // namespace headway::cipher
