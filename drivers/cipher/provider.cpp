#include "drivers/cipher/provider.hpp"

#include <stdexcept>

#include "drivers/cipher/aead.hpp"
#include "drivers/cipher/kdf.hpp"

namespace headway::cipher {
namespace {

std::unique_ptr<Aead> make_aead(Backend backend) {
  if (backend == Backend::openssl) return make_openssl_aead();
  for (const InstructionSet instructions : widest_first) {
    if (auto aead = make_ipsec_mb_aead(instructions)) return aead;
  }
  return nullptr;
}

}  // namespace

std::string_view name_of(Backend backend) {
  return backend == Backend::ipsec_mb ? "ipsec-mb" : "openssl";
}

bool available(Backend backend) {
  static const bool has_ipsec_mb = make_aead(Backend::ipsec_mb) != nullptr;
  return backend == Backend::openssl || has_ipsec_mb;
}

Backend fastest_backend() {
  return available(Backend::ipsec_mb) ? Backend::ipsec_mb : Backend::openssl;
}

Provider::Provider(Backend backend) : backend_(backend), aead_(make_aead(backend)), kdf_(std::make_unique<Kdf>()) {
  if (!aead_) throw std::runtime_error{"IPsec-mb is not in this build, or this CPU lacks AES-NI"};
}

Provider::~Provider() = default;

std::optional<TrafficKeys> Provider::derive_tls13(Algorithm algorithm, ByteView traffic_secret) {
  if (traffic_secret.size() != hash_size(algorithm)) return std::nullopt;
  TrafficKeys keys{.version = Version::tls13, .algorithm = algorithm, .secret = Secret<48>{traffic_secret}};
  if (!kdf_->expand_label(algorithm, traffic_secret, "key", keys.key.resize(key_size(algorithm))) ||
      !kdf_->expand_label(algorithm, traffic_secret, "iv", keys.iv.resize(nonce_size))) {
    return std::nullopt;
  }
  return keys;
}

std::optional<TrafficKeys> Provider::derive_next(Algorithm algorithm, ByteView traffic_secret) {
  if (traffic_secret.size() != hash_size(algorithm)) return std::nullopt;
  Secret<48> next;
  if (!kdf_->expand_label(algorithm, traffic_secret, "traffic upd", next.resize(hash_size(algorithm)))) {
    return std::nullopt;
  }
  return derive_tls13(algorithm, next.view());
}

std::optional<ConnectionKeys> Provider::derive_tls12(Algorithm algorithm, ByteView master_secret,
                                                     ByteView client_random, ByteView server_random) {
  if (master_secret.size() != 48 || client_random.size() != 32 || server_random.size() != 32) return std::nullopt;
  const std::size_t key = key_size(algorithm);
  const std::size_t iv = iv_size(Version::tls12, algorithm);
  // An AEAD suite has no MAC keys, so the block is both keys and then both IVs, the client's first.
  Secret<2 * (32 + nonce_size)> block;
  if (!kdf_->prf(algorithm, master_secret, "key expansion", server_random, client_random,
                 block.resize(2 * (key + iv)))) {
    return std::nullopt;
  }
  const auto keys_of = [&](std::size_t side) {
    return TrafficKeys{.version = Version::tls12,
                       .algorithm = algorithm,
                       .key = Secret<32>{block.view().subspan(side * key, key)},
                       .iv = Secret<nonce_size>{block.view().subspan(2 * key + side * iv, iv)}};
  };
  return ConnectionKeys{.client = keys_of(0), .server = keys_of(1)};
}

}  // namespace headway::cipher
