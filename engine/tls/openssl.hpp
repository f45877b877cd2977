// Ownership of OpenSSL's objects, and its errors as exceptions for start-up.
#pragma once

#include <openssl/ssl.h>

#include <memory>
#include <string_view>

namespace headway::tls {

struct OpensslFree {
  void operator()(BIO* object) const { BIO_free(object); }
  void operator()(BIO_METHOD* object) const { BIO_meth_free(object); }
  void operator()(EVP_CIPHER* object) const { EVP_CIPHER_free(object); }
  void operator()(EVP_MD* object) const { EVP_MD_free(object); }
  void operator()(EVP_MD_CTX* object) const { EVP_MD_CTX_free(object); }
  void operator()(EVP_PKEY* object) const { EVP_PKEY_free(object); }
  void operator()(EVP_PKEY_CTX* object) const { EVP_PKEY_CTX_free(object); }
  void operator()(OSSL_LIB_CTX* object) const { OSSL_LIB_CTX_free(object); }
  void operator()(SSL* object) const { SSL_free(object); }
  void operator()(SSL_CTX* object) const { SSL_CTX_free(object); }
  void operator()(X509* object) const { X509_free(object); }
  void operator()(STACK_OF(X509) * object) const { sk_X509_pop_free(object, X509_free); }
  void operator()(char* memory) const { OPENSSL_free(memory); }
  void operator()(unsigned char* memory) const { OPENSSL_free(memory); }
};

template <typename T>
using Owned = std::unique_ptr<T, OpensslFree>;

// Throws std::runtime_error, with OpenSSL's reason, unless it succeeded. `action` follows the words "OpenSSL cannot".
void insist(bool succeeded, std::string_view action);

// libssl frees a connection's traffic secrets, and a ticket's plaintext, without clearing them. So a program that has
// this file gives OpenSSL an allocator that wipes every block as it is freed. False if OpenSSL was already in use.
bool openssl_wipes_memory();

}  // namespace headway::tls
