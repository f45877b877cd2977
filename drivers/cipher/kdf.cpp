#include "drivers/cipher/kdf.hpp"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/kdf.h>
#include <openssl/params.h>

#include <stdexcept>
#include <string>

namespace headway::cipher {
namespace {

// OpenSSL only reads these parameters, though its types do not say so.
template <typename Text>
OSSL_PARAM octets(const char* name, Text text) {
  return OSSL_PARAM_construct_octet_string(name, const_cast<void*>(static_cast<const void*>(text.data())), text.size());
}

OSSL_PARAM digest_of(Algorithm algorithm) {
  const char* name = hash_size(algorithm) == 48 ? OSSL_DIGEST_NAME_SHA2_384 : OSSL_DIGEST_NAME_SHA2_256;
  return OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, const_cast<char*>(name), 0);
}

bool derive(EVP_KDF_CTX* context, const OSSL_PARAM* parameters, MutableBytes out) {
  const bool derived = EVP_KDF_derive(context, out.data(), out.size(), parameters) == 1;
  EVP_KDF_CTX_reset(context);  // wipes its copy of the secret
  if (!derived) ERR_clear_error();
  return derived;
}

}  // namespace

Kdf::Kdf() : hkdf_(fetch(OSSL_KDF_NAME_TLS1_3_KDF)), prf_(fetch(OSSL_KDF_NAME_TLS1_PRF)) {}

Kdf::Context Kdf::fetch(const char* name) {
  EVP_KDF* kdf = EVP_KDF_fetch(nullptr, name, nullptr);
  Context context{EVP_KDF_CTX_new(kdf), EVP_KDF_CTX_free};
  EVP_KDF_free(kdf);
  if (!context) throw std::runtime_error{std::string{"OpenSSL lacks "} + name + ": check the providers in openssl.cnf"};
  return context;
}

bool Kdf::expand_label(Algorithm algorithm, ByteView secret, std::string_view label, MutableBytes out) {
  int mode = EVP_KDF_HKDF_MODE_EXPAND_ONLY;
  const std::array parameters{OSSL_PARAM_construct_int(OSSL_KDF_PARAM_MODE, &mode),
                              digest_of(algorithm),
                              octets(OSSL_KDF_PARAM_KEY, secret),
                              octets(OSSL_KDF_PARAM_PREFIX, std::string_view{"tls13 "}),
                              octets(OSSL_KDF_PARAM_LABEL, label),
                              OSSL_PARAM_construct_end()};
  return derive(hkdf_.get(), parameters.data(), out);
}

bool Kdf::prf(Algorithm algorithm, ByteView secret, std::string_view label, ByteView seed, ByteView more_seed,
              MutableBytes out) {
  const std::array parameters{digest_of(algorithm),
                              octets(OSSL_KDF_PARAM_SECRET, secret),
                              octets(OSSL_KDF_PARAM_SEED, label),
                              octets(OSSL_KDF_PARAM_SEED, seed),
                              octets(OSSL_KDF_PARAM_SEED, more_seed),
                              OSSL_PARAM_construct_end()};
  return derive(prf_.get(), parameters.data(), out);
}

}  // namespace headway::cipher
