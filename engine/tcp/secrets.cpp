#include "engine/tcp/secrets.hpp"

#include <sodium.h>

#include <cstring>
#include <stdexcept>

namespace headway::tcp {
namespace {

void start_sodium() {
  if (sodium_init() < 0) throw std::runtime_error("libsodium cannot start: the system has no source of randomness");
}

}  // namespace

Secrets Secrets::random() {
  start_sodium();
  Secrets secrets;
  randombytes_buf(&secrets, sizeof secrets);
  return secrets;
}

Secrets Secrets::from_seed(std::uint64_t seed) {
  start_sodium();
  std::array<std::uint8_t, randombytes_SEEDBYTES> padded{};
  std::memcpy(padded.data(), &seed, sizeof seed);
  Secrets secrets;
  randombytes_buf_deterministic(&secrets, sizeof secrets, padded.data());
  return secrets;
}

[[gnu::flatten]] std::uint32_t Secrets::hash(std::uint64_t key) const {
  return static_cast<std::uint32_t>(XXH3_64bits_withSecret(&key, sizeof key, table_key_.data(), table_key_.size()));
}

// RFC 6528 §3: ISN = M + F(flow, key), where M ticks every 4 microseconds; F is SipHash. The other half of its output
// hides our uptime (RFC 7323 §7.1) and keeps timestamps rising from one connection of a flow to the next.
Secrets::Origins Secrets::origins(const net::Flow& flow, Instant now) const {
  static_assert(sizeof sequence_key_ == crypto_shorthash_KEYBYTES);
  std::array<std::uint32_t, crypto_shorthash_BYTES / sizeof(std::uint32_t)> digest{};
  crypto_shorthash(reinterpret_cast<std::uint8_t*>(digest.data()), reinterpret_cast<const std::uint8_t*>(&flow),
                   sizeof flow, sequence_key_.data());
  const auto clock = static_cast<std::uint32_t>(now.time_since_epoch() / std::chrono::microseconds{4});
  return {.iss = wire::Seq{clock + digest[0]}, .timestamp_offset = digest[1]};
}

Secrets::Key Secrets::cookie_key(std::uint64_t period) const {
  static_assert(sizeof cookie_seed_ == crypto_kdf_KEYBYTES);
  Key key{};
  crypto_kdf_derive_from_key(key.data(), key.size(), period, "SYNcooky", cookie_seed_.data());
  return key;
}

}  // namespace headway::tcp
