#include "engine/tls/certificate.hpp"

#include <fmt/chrono.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <array>
#include <ctime>

#include "engine/tls/der.hpp"

namespace headway::tls {
namespace {

constexpr int least_security_bits = 112;  // OpenSSL's security level 2, which the handshake holds to
constexpr int least_rsa_bits = 2048;
constexpr int most_rsa_bits = 4096;            // a longer key's signature would hold a worker for tens of milliseconds
constexpr std::size_t chain_entry_header = 5;  // RFC 8446 §4.4.2

// Our messages stand in for OpenSSL's, which must not be left for this thread's next caller to find.
struct ForgetErrors {
  ~ForgetErrors() { ERR_clear_error(); }
};

// RFC 7468.
struct PemBlock {
  std::string label;
  bool encrypted = false;
  SecretBytes content;
};

std::vector<PemBlock> read_pem(const std::string& path) {
  SecretBytes text = read_secret_file(path);
  // OpenSSL takes LF and CRLF for the end of a line, but not CR alone.
  if (std::ranges::count(text.view(), '\n') == 0) std::ranges::replace(text.space(), '\r', '\n');
  const Owned<BIO> input{BIO_new_mem_buf(text.view().data(), static_cast<int>(text.view().size()))};
  insist(input != nullptr, "read from memory");
  ERR_clear_error();

  std::vector<PemBlock> blocks;
  char* label = nullptr;
  char* headers = nullptr;
  unsigned char* content = nullptr;
  long size = 0;
  while (PEM_read_bio(input.get(), &label, &headers, &content, &size) == 1) {
    const std::tuple owners{Owned<char>{label}, Owned<char>{headers}, Owned<unsigned char>{content}};
    blocks.push_back({.label = label,
                      .encrypted = std::string_view{label}.starts_with("ENCRYPTED") ||
                                   std::string_view{headers}.find("ENCRYPTED") != std::string_view::npos,
                      .content = SecretBytes{ByteView{content, static_cast<std::size_t>(size)}}});
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
    throw FileFault{fmt::format("is damaged or cut short in its PEM block {}; copy it again", blocks.size() + 1)};
  }
  return blocks;
}

// How a message goes on after the file's name, for a fault in the certificate at `index`.
std::string subject_at(std::size_t index) {
  return index == 0 ? "has a certificate that" : fmt::format("has an issuer's certificate (number {}) that", index + 1);
}

WallTime time_of(const ASN1_TIME* time, std::size_t index) {
  std::tm parts{};
  if (ASN1_TIME_to_tm(time, &parts) != 1) throw FileFault{subject_at(index) + " has a wrong date; get a new one"};
  return WallTime{std::chrono::seconds{timegm(&parts)}};
}

std::string date_text(WallTime time) {
  return fmt::format("{:%F %T} UTC", fmt::gmtime(static_cast<std::time_t>(time.time_since_epoch().count())));
}

void check_strength(X509* certificate, std::size_t index) {
  const EVP_PKEY* key = X509_get0_pubkey(certificate);
  if (key == nullptr) throw FileFault{subject_at(index) + " has a damaged or unknown kind of key; get a new one"};
  if (EVP_PKEY_get_security_bits(key) < least_security_bits ||
      (EVP_PKEY_is_a(key, "RSA") == 1 && EVP_PKEY_get_bits(key) < least_rsa_bits)) {
    throw FileFault{fmt::format("{} has a weak key, of {} bits; use ECDSA on P-256, or RSA with {} bits",
                                subject_at(index), EVP_PKEY_get_bits(key), least_rsa_bits)};
  }
  // Nobody relies on the signature of a certificate that signs itself.
  if ((X509_get_extension_flags(certificate) & EXFLAG_SS) != 0) return;
  int bits = 0;
  if (X509_get_signature_info(certificate, nullptr, nullptr, &bits, nullptr) != 1 || bits < least_security_bits) {
    throw FileFault{fmt::format("{} has a weak signature, {}; get one that is signed with SHA-256 or better",
                                subject_at(index), OBJ_nid2ln(X509_get_signature_nid(certificate)))};
  }
}

KeyType signing_key_type(X509* leaf) {
  if ((X509_get_key_usage(leaf) & KU_DIGITAL_SIGNATURE) == 0) {
    throw FileFault{"starts with a certificate whose key usage forbids signing; put the site's own first"};
  }
  const EVP_PKEY* key = X509_get0_pubkey(leaf);
  if (EVP_PKEY_is_a(key, "RSA") == 1 && EVP_PKEY_get_bits(key) <= most_rsa_bits) return KeyType::rsa;
  std::array<char, 64> curve{};
  if (EVP_PKEY_is_a(key, "EC") == 1 && EVP_PKEY_get_group_name(key, curve.data(), curve.size(), nullptr) == 1) {
    const int id = OBJ_txt2nid(curve.data());
    if (id == NID_X9_62_prime256v1 || id == NID_secp384r1 || id == NID_secp521r1) return KeyType::ecdsa;
  }
  throw FileFault{
      fmt::format("has a certificate with an unsupported key ({}, {} bits); use ECDSA on P-256, P-384 or "
                  "P-521, or RSA with {} to {} bits",
                  curve[0] != 0 ? curve.data() : EVP_PKEY_get0_type_name(key), EVP_PKEY_get_bits(key), least_rsa_bits,
                  most_rsa_bits)};
}

// A key file holds the public half too, so to compare the two would miss damage to the private half.
bool signs_for(EVP_PKEY* secret, EVP_PKEY* known) {
  const std::array<std::uint8_t, 32> digest{1};
  std::vector<std::uint8_t> signature(static_cast<std::size_t>(EVP_PKEY_get_size(secret)));
  std::size_t size = signature.size();
  const Owned<EVP_PKEY_CTX> signer{EVP_PKEY_CTX_new(secret, nullptr)};
  const Owned<EVP_PKEY_CTX> verifier{EVP_PKEY_CTX_new(known, nullptr)};
  return EVP_PKEY_sign_init(signer.get()) == 1 &&
         EVP_PKEY_sign(signer.get(), signature.data(), &size, digest.data(), digest.size()) == 1 &&
         EVP_PKEY_verify_init(verifier.get()) == 1 &&
         EVP_PKEY_verify(verifier.get(), signature.data(), size, digest.data(), digest.size()) == 1;
}

bool vouches_for(X509* leaf, std::string host) {
  if (host.starts_with('[')) host = host.substr(1, host.size() - 2);
  return X509_check_ip_asc(leaf, host.c_str(), 0) == 1 || X509_check_host(leaf, host.c_str(), 0, 0, nullptr) == 1;
}

}  // namespace

Chain read_chain(const std::string& path) {
  const ForgetErrors forget;
  Chain chain;
  std::size_t size = 0;
  for (const PemBlock& block : read_pem(path)) {
    if (block.label != PEM_STRING_X509 && block.label != PEM_STRING_X509_OLD) continue;
    const std::size_t index = chain.certificates.size();
    const ByteView der = block.content.view();
    const Owned<X509> certificate = parse_certificate(der);
    if (!certificate) throw FileFault{subject_at(index) + " is damaged; copy it again"};
    check_strength(certificate.get(), index);
    if (index == 0) chain.key_type = signing_key_type(certificate.get());
    chain.certificates.push_back({.der = {der.begin(), der.end()},
                                  .not_before = time_of(X509_get0_notBefore(certificate.get()), index),
                                  .not_after = time_of(X509_get0_notAfter(certificate.get()), index)});
    size += chain_entry_header + der.size();
    if (size > max_chain_size) {
      throw FileFault{fmt::format("has over {} KiB of certificates; keep only the site's own and its issuers'",
                                  max_chain_size >> 10U)};
    }
  }
  if (chain.certificates.empty()) {
    throw FileFault{"has no certificate in PEM form; name a file with the line -----BEGIN CERTIFICATE-----"};
  }
  return chain;
}

SecretBytes read_key(const std::string& path) {
  const ForgetErrors forget;
  for (PemBlock& block : read_pem(path)) {
    if (!block.label.ends_with("PRIVATE KEY")) continue;
    if (block.encrypted) {
      throw FileFault{"is encrypted, and nobody is there to give a passphrase; decrypt it with openssl pkey"};
    }
    if (!parse_key(block.content.view())) throw FileFault{"has a damaged or unknown kind of key; copy it again"};
    return std::move(block.content);
  }
  throw FileFault{"has no private key in PEM form; name a file with a line such as -----BEGIN PRIVATE KEY-----"};
}

bool is_key_of(const Chain& chain, const SecretBytes& key) {
  const ForgetErrors forget;
  const Owned<X509> leaf = parse_certificate(chain.certificates.front().der);
  const Owned<EVP_PKEY> secret = parse_key(key.view());
  return leaf && secret && X509_check_private_key(leaf.get(), secret.get()) == 1 &&
         signs_for(secret.get(), X509_get0_pubkey(leaf.get()));
}

// RFC 5280 §4.1.2.5: both ends are inside the period.
std::optional<std::string> validity_fault(const Chain& chain, WallTime now) {
  for (std::size_t index = 0; index < chain.certificates.size(); ++index) {
    const Certificate& certificate = chain.certificates[index];
    if (now > certificate.not_after) {
      return fmt::format("{} expired at {}; renew it", subject_at(index), date_text(certificate.not_after));
    }
    if (now < certificate.not_before) {
      return fmt::format("{} is not yet valid, until {}; wait, or set this machine's clock right", subject_at(index),
                         date_text(certificate.not_before));
    }
  }
  return std::nullopt;
}

std::vector<std::string> hosts_left_out(const Chain& chain, const std::vector<std::string>& hosts) {
  const ForgetErrors forget;
  const Owned<X509> leaf = parse_certificate(chain.certificates.front().der);
  insist(leaf != nullptr, "read a certificate again");
  std::vector<std::string> left_out;
  for (const std::string& host : hosts) {
    if (!host.starts_with('*') && !vouches_for(leaf.get(), host)) left_out.push_back(host);
  }
  return left_out;
}

}  // namespace headway::tls
