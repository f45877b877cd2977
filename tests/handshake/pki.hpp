// Certificates for tests, made in memory: a root, an intermediate that it signs, and whatever that one is asked for.
#pragma once

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <string>

#include "engine/tls/credentials.hpp"
#include "engine/tls/openssl.hpp"

namespace headway::tls::test {

using SharedKey = std::shared_ptr<EVP_PKEY>;

inline SharedKey ec_key(const char* curve = "P-256") {
  return {EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", curve), EVP_PKEY_free};
}

inline SharedKey rsa_key(std::size_t bits) {
  return {EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", bits), EVP_PKEY_free};
}

// Always the same one, as they are slow to make.
inline SharedKey rsa_key() {
  static const SharedKey key = rsa_key(2048);
  return key;
}

template <typename Write>
std::string written_by(Write write) {
  const Owned<BIO> memory{BIO_new(BIO_s_mem())};
  write(memory.get());
  char* data = nullptr;
  const long size = BIO_get_mem_data(memory.get(), &data);
  return {data, static_cast<std::size_t>(size)};
}

struct Issued {
  std::shared_ptr<X509> certificate;
  SharedKey key;

  [[nodiscard]] std::string pem() const {
    return written_by([&](BIO* out) { PEM_write_bio_X509(out, certificate.get()); });
  }
  [[nodiscard]] std::string der() const {
    return written_by([&](BIO* out) { i2d_X509_bio(out, certificate.get()); });
  }
  [[nodiscard]] std::string key_pem() const {
    return written_by(
        [&](BIO* out) { PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr, nullptr); });
  }
};

inline const Issued& intermediate();

struct Order {
  std::string name = "edge.test";
  SharedKey key = ec_key();
  int first_day = -1;  // counted from today
  int last_day = 30;
  const EVP_MD* digest = EVP_sha256();
  bool authority = false;
  std::size_t padding = 0;                 // bytes of comment
  const Issued* issuer = &intermediate();  // null if it signs itself
};

inline Issued issue(const Order& order) {
  const Issued issued{{X509_new(), X509_free}, order.key};
  X509* certificate = issued.certificate.get();
  const Issued& issuer = order.issuer != nullptr ? *order.issuer : issued;
  const auto extend = [&](int nid, const std::string& value) {
    X509_EXTENSION* extension = X509V3_EXT_conf_nid(nullptr, nullptr, nid, value.c_str());
    X509_add_ext(certificate, extension, -1);
    X509_EXTENSION_free(extension);
  };
  X509_set_version(certificate, X509_VERSION_3);
  ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1);
  X509_time_adj_ex(X509_getm_notBefore(certificate), order.first_day, 0, nullptr);
  X509_time_adj_ex(X509_getm_notAfter(certificate), order.last_day, 0, nullptr);
  X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), "CN", MBSTRING_ASC, as_octets(order.name).data(), -1,
                             -1, 0);
  X509_set_issuer_name(certificate, X509_get_subject_name(issuer.certificate.get()));
  X509_set_pubkey(certificate, order.key.get());
  extend(NID_key_usage, order.authority ? "keyCertSign" : "digitalSignature");
  extend(NID_basic_constraints, order.authority ? "critical,CA:true" : "CA:false");
  if (!order.authority) extend(NID_subject_alt_name, "DNS:" + order.name);
  if (order.padding != 0) extend(NID_netscape_comment, std::string(order.padding, 'x'));
  insist(X509_sign(certificate, issuer.key.get(), order.digest) > 0, "sign a certificate");
  return issued;
}

inline const Issued& root() {
  static const Issued made = issue({.name = "Root", .authority = true, .issuer = nullptr});
  return made;
}

inline const Issued& intermediate() {
  static const Issued made = issue({.name = "Intermediate", .authority = true, .issuer = &root()});
  return made;
}

// With the intermediate in its chain.
inline std::shared_ptr<const Identity> identity(const Order& order = {}) {
  const Issued leaf = issue(order);
  auto made = std::make_shared<Identity>();
  for (const std::string& der : {leaf.der(), intermediate().der()}) {
    made->chain.certificates.push_back({.der = {der.begin(), der.end()}});
  }
  made->key = SecretBytes{as_octets(written_by([&](BIO* out) { i2d_PrivateKey_bio(out, leaf.key.get()); }))};
  return made;
}

// By default one site for every name, whose certificate is for edge.test.
inline std::shared_ptr<const Credentials> credentials(std::vector<CertifiedSite> sites = {{{"*"}, {identity()}}},
                                                      std::vector<SecretBytes> ticket_secrets = {}) {
  return std::make_shared<Credentials>(std::move(sites), std::make_shared<TicketKeys>(std::move(ticket_secrets)));
}

}  // namespace headway::tls::test
