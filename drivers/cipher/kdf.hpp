// TLS's two key derivation functions, by OpenSSL. They are fetched once, and keep no secret between calls.
// One for each thread.
#pragma once

#include <openssl/types.h>

#include <memory>
#include <string_view>

#include "drivers/cipher/keys.hpp"

namespace headway::cipher {

class Kdf {
 public:
  // Throws std::runtime_error if OpenSSL lacks either function.
  Kdf();

  // Each fills `out`, with the hash of the suites that have `algorithm`.

  // RFC 8446 §7.1's HKDF-Expand-Label, with an empty context.
  [[nodiscard]] bool expand_label(Algorithm algorithm, ByteView secret, std::string_view label, MutableBytes out);
  // RFC 5246 §5's PRF, with a seed in two parts.
  [[nodiscard]] bool prf(Algorithm algorithm, ByteView secret, std::string_view label, ByteView seed,
                         ByteView more_seed, MutableBytes out);

 private:
  using Context = std::unique_ptr<EVP_KDF_CTX, void (*)(EVP_KDF_CTX*)>;

  static Context fetch(const char* name);

  Context hkdf_;
  Context prf_;
};

}  // namespace headway::cipher
