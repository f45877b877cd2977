// Turns DER into OpenSSL's objects. Each gives null for bytes that are not what it reads. A null library is the
// default.
#pragma once

#include "engine/base/units.hpp"
#include "engine/tls/openssl.hpp"

namespace headway::tls {

inline Owned<X509> parse_certificate(ByteView der, OSSL_LIB_CTX* library = nullptr) {
  const std::uint8_t* next = der.data();
  const ASN1_ITEM* type = ASN1_ITEM_rptr(X509);
  ASN1_VALUE* value = ASN1_item_d2i_ex(nullptr, &next, std::ssize(der), type, library, nullptr);
  return Owned<X509>{reinterpret_cast<X509*>(value)};
}

inline Owned<EVP_PKEY> parse_key(ByteView der, OSSL_LIB_CTX* library = nullptr) {
  const std::uint8_t* next = der.data();
  return Owned<EVP_PKEY>{d2i_AutoPrivateKey_ex(nullptr, &next, std::ssize(der), library, nullptr)};
}

}  // namespace headway::tls
