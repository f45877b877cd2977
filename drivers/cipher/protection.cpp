#include "drivers/cipher/protection.hpp"

#include "engine/wire/byte_order.hpp"

namespace headway::cipher {

Protection::Protection(Provider& provider, TrafficKeys keys) {
  install(provider, std::move(keys));
}

Protection& Protection::operator=(Protection&& other) noexcept {
  clear();
  if (!other.keyed()) return *this;
  provider_ = std::exchange(other.provider_, nullptr);
  sequence_ = other.sequence_;
  version_ = other.version_;
  algorithm_ = other.algorithm_;
  iv_ = std::move(other.iv_);
  secret_ = std::move(other.secret_);
  key_ = other.key_;
  wipe(other.key_.bytes);
  return *this;
}

void Protection::install(Provider& provider, TrafficKeys keys) {
  if (keys.key.size() != key_size(keys.algorithm) || keys.iv.size() != iv_size(keys.version, keys.algorithm)) return;
  if (!provider.aead_->expand(keys.algorithm, keys.key.view(), key_)) return;
  provider_ = &provider;
  sequence_ = keys.sequence;
  version_ = keys.version;
  algorithm_ = keys.algorithm;
  std::ranges::copy(keys.iv.view(), iv_.resize(nonce_size).begin());
  secret_ = std::move(keys.secret);
}

void Protection::clear() {
  if (!keyed()) return;
  std::exchange(provider_, nullptr)->aead_->discard(key_);
  iv_.clear();
  secret_.clear();
}

// RFC 8446 §5.3 and RFC 7905 §2. A 4-byte salt is followed by zeros here, so for RFC 5288 §3 the same sum makes the
// sequence number the explicit part.
Nonce Protection::nonce() const {
  auto nonce = wire::load<Nonce>(iv_.view().data());
  wire::store(&nonce[4], wire::load<std::uint64_t>(&nonce[4]) ^ wire::swap64(sequence_));
  return nonce;
}

bool Protection::seal(ByteView additional_data, std::span<const ByteView> parts, ByteView trailer,
                      MutableBytes fragment) {
  assert(keyed() && sequence_ != UINT64_MAX);
  const Nonce fresh = nonce();
  ++sequence_;
  std::ranges::copy(ByteView{fresh}.last(explicit_size()), fragment.begin());
  return provider_->aead_->seal({algorithm_, key_, fresh, additional_data}, parts, trailer,
                                fragment.subspan(explicit_size()));
}

bool Protection::open(ByteView additional_data, ByteView fragment, MutableBytes out) {
  assert(keyed() && sequence_ != UINT64_MAX);
  Nonce theirs = nonce();
  ++sequence_;
  std::ranges::copy(fragment.first(explicit_size()), theirs.end() - explicit_size());
  return provider_->aead_->open({algorithm_, key_, theirs, additional_data}, fragment.subspan(explicit_size()), out);
}

bool Protection::update() {
  if (!keyed()) return false;
  Provider& provider = *provider_;
  auto next = version_ == Version::tls13 ? provider.derive_next(algorithm_, secret_.view()) : std::nullopt;
  clear();
  if (next) install(provider, std::move(*next));
  return keyed();
}

}  // namespace headway::cipher
