#include "engine/tls/wallet.hpp"

#include "engine/base/ascii.hpp"
#include "engine/tls/der.hpp"

namespace headway::tls {

bool Wallet::present(const Identity& identity, SSL* connection) {
  Copy& copy = copies_[&identity];
  if (!copy.key && !fill(copy, identity)) return false;
  return SSL_use_cert_and_key(connection, copy.leaf.get(), copy.key.get(), copy.issuers.get(), 1) == 1;
}

bool Wallet::fill(Copy& copy, const Identity& identity) {
  const std::span certificates{identity.chain.certificates};
  copy.leaf = parse_certificate(certificates.front().der, library_);
  copy.issuers.reset(sk_X509_new_null());
  if (!copy.leaf || !copy.issuers) return false;
  for (const Certificate& certificate : certificates.subspan(1)) {
    Owned<X509>& issuer = issuers_[as_text(certificate.der)];
    if (!issuer) issuer = parse_certificate(certificate.der, library_);
    if (!issuer || X509_add_cert(copy.issuers.get(), issuer.get(), X509_ADD_FLAG_UP_REF) != 1) return false;
  }
  copy.key = parse_key(identity.key.view(), library_);
  return copy.key != nullptr;
}

}  // namespace headway::tls
