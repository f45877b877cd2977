#include "engine/tls/ticket_office.hpp"

#include <openssl/core_names.h>
#include <openssl/rand.h>

namespace headway::tls {

TicketOffice::TicketOffice(TicketKeys& keys, OSSL_LIB_CTX* library)
    : keys_(keys), library_(library), cipher_(EVP_CIPHER_fetch(library, "AES-256-CBC", nullptr)) {
  insist(cipher_ != nullptr, "find AES-256-CBC, for session tickets");
}

void TicketOffice::set_time(WallTime now) {
  const Hour hour = std::chrono::floor<std::chrono::hours>(now);
  if (hour == hour_ && !ring_.empty()) return;
  hour_ = hour;
  ring_ = keys_.ring_for(hour);
}

bool TicketOffice::prepare_to_seal(const Envelope& envelope) const {
  const auto iv_size = static_cast<std::size_t>(EVP_CIPHER_get_iv_length(cipher_.get()));
  if (ring_.empty() || RAND_bytes_ex(library_, envelope.iv, iv_size, 0) != 1) return false;
  std::ranges::copy(ring_.front()->name, envelope.key_name);
  return install(*ring_.front(), envelope, true);
}

bool TicketOffice::prepare_to_open(const Envelope& envelope) const {
  const auto found = std::ranges::find_if(
      ring_, [&](const auto& key) { return std::equal(key->name.begin(), key->name.end(), envelope.key_name); });
  return found != ring_.end() && install(**found, envelope, false);
}

bool TicketOffice::install(const TicketKey& key, const Envelope& envelope, bool sealing) const {
  const ByteView mac_key = key.mac_key.view();
  const std::array parameters{
      OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, const_cast<char*>(OSSL_DIGEST_NAME_SHA2_256), 0),
      OSSL_PARAM_construct_octet_string(OSSL_MAC_PARAM_KEY, const_cast<std::uint8_t*>(mac_key.data()), mac_key.size()),
      OSSL_PARAM_construct_end(),
  };
  return EVP_CipherInit_ex2(envelope.cipher, cipher_.get(), key.cipher_key.view().data(), envelope.iv, sealing ? 1 : 0,
                            nullptr) == 1 &&
         EVP_MAC_CTX_set_params(envelope.mac, parameters.data()) == 1;
}

}  // namespace headway::tls
