#include "engine/tls/signals.hpp"

#include <algorithm>
#include <utility>

namespace headway::tls {
namespace {

using cipher::ContentType;
using Kind = Signal::Kind;

constexpr std::size_t message_header_size = 4;

constexpr Signal violation(Alert alert) {
  return {.kind = Kind::violation, .alert = alert};
}

// RFC 8446 §5.1 and §6: one alert fills a record, its level says nothing, and all but two are errors.
Signal read_tls13_alert(ByteView content) {
  if (content.size() != 2) return violation(Alert::decode_error);
  const Alert alert{content[1]};
  if (alert == Alert::user_canceled) return {};  // §6.1: close_notify follows
  return {.kind = alert == Alert::close_notify ? Kind::closure : Kind::peer_error};
}

}  // namespace

Signal SignalReader::read(cipher::Version version, ContentType type, ByteView content, const Limits& limits,
                          Instant now) {
  const Signal signal = version == cipher::Version::tls13 ? read_tls13(type, content) : read_tls12(type, content);
  if (signal.kind == Kind::data && !content.empty()) {
    idle_records_ = 0;
  } else if (signal.kind == Kind::key_update || signal.kind == Kind::key_update_request) {
    if (!admit_key_update(limits, now)) return {.kind = Kind::flood};
    idle_records_ = 0;
  } else if (signal.kind == Kind::none || signal.kind == Kind::data) {
    if (idle_records_++ == limits.idle_records) return {.kind = Kind::flood};
  }
  return signal;
}

// Each update is paid for with an interval of time, and a client may owe a burst of them.
bool SignalReader::admit_key_update(const Limits& limits, Instant now) {
  updates_paid_until_ = std::max(updates_paid_until_, now) + limits.key_update_interval;
  return updates_paid_until_ - now <= limits.key_update_burst * limits.key_update_interval;
}

Signal SignalReader::read_tls13(ContentType type, ByteView content) {
  if (type == ContentType::handshake) return read_key_update(content);
  if (message_read_ != 0) return violation(Alert::unexpected_message);  // RFC 8446 §5.1: nothing between fragments
  if (type == ContentType::application_data) return {.kind = Kind::data};
  return type == ContentType::alert ? read_tls13_alert(content) : violation(Alert::unexpected_message);
}

// RFC 8446 §4.6.3. We never ask for a certificate, so a client has no other message to send.
Signal SignalReader::read_key_update(ByteView fragment) {
  for (; !fragment.empty() && message_read_ < message_header_size; fragment = fragment.subspan(1), ++message_read_) {
    if (fragment.front() == key_update_message[message_read_]) continue;
    return violation(message_read_ == 0 ? Alert::unexpected_message : Alert::decode_error);
  }
  if (fragment.empty()) return {};
  if (fragment.size() > 1) return violation(Alert::unexpected_message);  // §5.1: a key changes where a record ends
  if (fragment.front() > 1) return violation(Alert::illegal_parameter);
  message_read_ = 0;
  return {.kind = fragment.front() == 1 ? Kind::key_update_request : Kind::key_update};
}

// RFC 5246 §6.2.1: any message may be cut anywhere, with other types between the pieces.
Signal SignalReader::read_tls12(ContentType type, ByteView content) {
  if (type == ContentType::application_data) return {.kind = Kind::data};
  if (type == ContentType::handshake) return read_client_hello(content);
  return type == ContentType::alert ? read_tls12_alerts(content) : violation(Alert::unexpected_message);
}

// RFC 5246 §7.2: a connection outlives a warning.
Signal SignalReader::read_tls12_alerts(ByteView fragment) {
  constexpr std::size_t longest = 16;
  if (fragment.size() > longest) return {.kind = Kind::flood};
  for (const std::uint8_t byte : fragment) {
    if (alert_level_ == 0) {
      if (AlertLevel{byte} != AlertLevel::warning && AlertLevel{byte} != AlertLevel::fatal) {
        return violation(Alert::illegal_parameter);
      }
      alert_level_ = byte;
    } else if (Alert{byte} == Alert::close_notify) {
      return {.kind = Kind::closure};
    } else if (AlertLevel{std::exchange(alert_level_, 0)} == AlertLevel::fatal) {
      return {.kind = Kind::peer_error};
    }
  }
  return {};
}

// RFC 5246 §7.2.2: a ClientHello is passed over and answered with a warning. Only one, as it has had its answer.
Signal SignalReader::read_client_hello(ByteView fragment) {
  constexpr std::uint8_t client_hello = 1;
  for (; !fragment.empty() && message_read_ < message_header_size; fragment = fragment.subspan(1), ++message_read_) {
    if (message_read_ != 0) {
      hello_length_ = hello_length_ << 8U | fragment.front();
    } else if (fragment.front() != client_hello) {
      return violation(Alert::unexpected_message);
    }
  }
  message_read_ += size_of(fragment).count();
  if (message_read_ < message_header_size + hello_length_) return {};
  if (message_read_ > message_header_size + hello_length_) return violation(Alert::unexpected_message);
  return {.kind = Kind::renegotiation};
}

}  // namespace headway::tls
