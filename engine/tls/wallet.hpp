// One worker's copies of certificates and keys, as OpenSSL's objects, so that workers share no lock or reference count.
// Each is made when a handshake first needs it: a thousand sites cost nothing until they are visited.
#pragma once

#include <map>
#include <unordered_map>

#include "engine/tls/certificate.hpp"
#include "engine/tls/openssl.hpp"

namespace headway::tls {

class Wallet {
 public:
  explicit Wallet(OSSL_LIB_CTX* library) : library_(library) {}

  // Lets `connection` use the identity, which must outlive the wallet. False if there is no memory.
  [[nodiscard]] bool present(const Identity& identity, SSL* connection);

 private:
  struct Copy {
    Owned<X509> leaf;
    Owned<EVP_PKEY> key;
    Owned<STACK_OF(X509)> issuers;
  };

  [[nodiscard]] bool fill(Copy& copy, const Identity& identity);

  OSSL_LIB_CTX* library_;
  std::unordered_map<const Identity*, Copy> copies_;
  std::map<std::string_view, Owned<X509>> issuers_;  // by their DER, as most sites have the same few
};

}  // namespace headway::tls
