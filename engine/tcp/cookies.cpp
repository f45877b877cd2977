#include "engine/tcp/cookies.hpp"

#include <sodium.h>

#include <algorithm>
#include <bit>
#include <cstddef>

#include "engine/tcp/handshake.hpp"
#include "engine/tcp/receiver.hpp"

namespace headway::tcp {
namespace {

// What paths commonly allow. The first stands for anything less than the second.
constexpr std::array<std::uint16_t, 8> cookie_mss{1, 536, 1220, 1360, 1400, 1440, 1460, 8940};

// In the sequence number.
constexpr unsigned cookie_tag_bits = 28;
constexpr std::uint32_t cookie_tag_mask = (1U << cookie_tag_bits) - 1;
constexpr unsigned parity_shift = 31;

// In the timestamp.
constexpr unsigned offer_bits = 6;
constexpr std::uint32_t offer_mask = (1U << offer_bits) - 1;
constexpr std::uint32_t scale_mask = 0x0f;  // all set for none
constexpr std::uint32_t offers_sack = 0x10;
constexpr std::uint32_t offers_ecn = 0x20;
constexpr std::uint32_t no_timestamps = 1U << offer_bits;  // in the tag's input alone

struct CookieDigest {
  std::uint32_t tag = 0;
  std::uint32_t clock_offset = 0;
};

// Of the client's number `irs` it takes the top bits, which taking that number from the tag would lose. An IPv4
// address goes in without its mapping, which saves a third of the hash's rounds; SipHash takes in the length.
CookieDigest digest_of(const Secrets::Key& key, const net::Flow& flow, std::uint32_t mss_index, std::uint32_t offer,
                       wire::Seq irs) {
  static_assert(offsetof(net::Flow, remote) == 0 && sizeof(CookieDigest) == crypto_shorthash_BYTES);
  const auto [upper, lower, ports] = std::bit_cast<std::array<std::uint64_t, 3>>(flow);
  const std::uint64_t terms = irs.value() >> cookie_tag_bits << 12U | mss_index << 8U | offer;  // two bytes
  const bool v4 = flow.remote.family() == wire::Family::v4;
  const std::array<std::uint64_t, 4> input{ports, v4 ? lower >> 32U | terms << 32U : lower, upper, terms};
  CookieDigest digest;
  crypto_shorthash_siphash24(reinterpret_cast<std::uint8_t*>(&digest), reinterpret_cast<const std::uint8_t*>(&input),
                             v4 ? 8 + 4 + 2 : 8 + 16 + 2, key.data());
  return digest;
}

std::uint32_t index_of_mss(std::uint16_t mss) {
  std::uint32_t index = cookie_mss.size() - 1;
  while (index > 0 && cookie_mss[index] > mss) --index;
  return index;
}

std::uint32_t offer_of(const wire::TcpHeader& syn) {
  if (!syn.timestamps) return no_timestamps;
  return (syn.window_scale ? std::min(*syn.window_scale, largest_window_scale) : scale_mask) |
         (syn.sack_permitted ? offers_sack : 0) | (asks_for_ecn(syn) ? offers_ecn : 0);
}

void restore_offer(std::uint32_t offer, wire::TcpHeader& syn) {
  if ((offer & scale_mask) != scale_mask) syn.window_scale = static_cast<std::uint8_t>(offer & scale_mask);
  syn.sack_permitted = (offer & offers_sack) != 0;
  if ((offer & offers_ecn) != 0) syn.flags = syn.flags | wire::TcpFlags::ece | wire::TcpFlags::cwr;
}

std::uint32_t cookie_timestamp(CookieDigest digest, std::uint32_t offer, Instant now) {
  const auto clock = static_cast<std::uint32_t>(now.time_since_epoch() / std::chrono::milliseconds{1});
  return (clock + digest.clock_offset) << offer_bits | offer;
}

}  // namespace

[[gnu::noinline]] void Cookies::rotate(Instant now) {
  const std::int64_t number = now.time_since_epoch() / period;
  parity_ = static_cast<std::uint32_t>(number) % 2;
  period_end_ = Instant{(number + 1) * period};
  keys_[parity_] = {.bytes = secrets_->cookie_key(static_cast<std::uint64_t>(number)), .expiry = period_end_ + period};
}

// The client's number is taken away and not added. Otherwise any late segment of a connection that had moved as many
// bytes each way would pass for its first.
Cookies::Cookie Cookies::issue(const net::Flow& flow, const wire::TcpHeader& syn, Instant now) {
  if (now >= period_end_) [[unlikely]]
    rotate(now);
  const std::uint32_t mss_index = index_of_mss(mss_asked_by(syn, flow.remote.family()));
  const std::uint32_t offer = offer_of(syn);
  const CookieDigest digest = digest_of(keys_[parity_].bytes, flow, mss_index, offer, syn.seq);
  return {.iss = wire::Seq{parity_ << parity_shift | mss_index << cookie_tag_bits |
                           ((digest.tag - syn.seq.value()) & cookie_tag_mask)},
          .timestamp = cookie_timestamp(digest, offer, now)};
}

Cookies::Redeemed Cookies::redeem(const net::Flow& flow, const wire::TcpHeader& ack, Instant now) const {
  const std::uint32_t cookie = (ack.ack - Bytes{1}).value();
  const Key& key = keys_[cookie >> parity_shift];
  if (now >= key.expiry) return {.verdict = Verdict::unexpected};

  const std::uint32_t mss_index = (cookie >> cookie_tag_bits) % cookie_mss.size();
  const std::uint32_t offer = ack.timestamps ? ack.timestamps->echo & offer_mask : no_timestamps;
  const wire::Seq irs = ack.seq - Bytes{1};
  const CookieDigest digest = digest_of(key.bytes, flow, mss_index, offer, irs);
  const auto missing_by = [&](CookieDigest some) { return (cookie + irs.value() - some.tag) & cookie_tag_mask; };
  if (std::uint32_t missing = missing_by(digest); missing != 0) {
    if ((irs.value() & cookie_tag_mask) < Receiver::syn_window) {  // the missing bytes may have changed the top bits
      const wire::Seq earliest = irs - Bytes{Receiver::syn_window};
      missing = std::min(missing, missing_by(digest_of(key.bytes, flow, mss_index, offer, earliest)));
    }
    return {.verdict = missing <= Receiver::syn_window ? Verdict::early : Verdict::wrong};
  }

  Redeemed redeemed{.verdict = Verdict::good,
                    .syn = {.seq = irs, .flags = wire::TcpFlags::syn, .mss = cookie_mss[mss_index]}};
  if (!ack.timestamps) return redeemed;
  redeemed.syn.timestamps = ack.timestamps;
  restore_offer(offer, redeemed.syn);
  redeemed.timestamp = cookie_timestamp(digest, offer, now);
  const std::chrono::milliseconds age{(redeemed.timestamp - ack.timestamps->echo) >> offer_bits};
  if (age > 2 * period) return {.verdict = Verdict::wrong};
  redeemed.rtt = age + std::chrono::milliseconds{1};
  return redeemed;
}

}  // namespace headway::tcp
