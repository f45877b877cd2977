#include "engine/http/v2/priority.hpp"

#include <algorithm>
#include <charconv>
#include <optional>

#include "engine/cache/dictionary.hpp"

namespace headway::http::v2 {
namespace {

// RFC 9218 §4: a parameter that is unknown, of the wrong type or out of range is ignored.
std::optional<nghttp2_extpri> parse_priority(std::string_view text) {
  nghttp2_extpri priority{.urgency = NGHTTP2_EXTPRI_DEFAULT_URGENCY, .inc = 0};
  const bool sound = cache::for_each_member(text, [&priority](std::string_view key, cache::Item item) {
    if (key == "i") priority.inc = item.text == "?1" ? 1 : 0;
    if (key != "u") return;
    std::uint32_t urgency = NGHTTP2_EXTPRI_DEFAULT_URGENCY;
    if (item.type == cache::Item::Type::integer) std::from_chars(item.text.begin(), item.text.end(), urgency);
    priority.urgency = urgency <= NGHTTP2_EXTPRI_URGENCY_LOW ? urgency : NGHTTP2_EXTPRI_DEFAULT_URGENCY;
  });
  return sound ? std::optional{priority} : std::nullopt;
}

}  // namespace

// §7: an update that came first still overrides the field. A client that has given no signal has not asked for its
// responses one by one, so they take turns, and a download does not hold up the rest.
void Priorities::on_request(StreamNumber stream) {
  if (!signalled_) apply({stream, {.urgency = NGHTTP2_EXTPRI_DEFAULT_URGENCY, .inc = 1}});
  if (early_.empty()) return;
  const std::span<Update> early = early_.view();
  if (const auto found = std::ranges::find(early, stream, &Update::stream); found != early.end()) apply(*found);
  forget_up_to(stream);
}

void Priorities::add_to_update(ByteView bytes) {
  std::uint8_t* out = payload_.extend(bytes.size());
  if (out == nullptr) return session_.fail({NGHTTP2_ENHANCE_YOUR_CALM});
  std::ranges::copy(bytes, out);
}

// §7.1. We promise no pushes, so no even identifier can be named.
void Priorities::end_update(std::size_t open_streams) {
  const ByteView payload = payload_.view();
  if (payload.size() < 4) return session_.fail({NGHTTP2_FRAME_SIZE_ERROR});
  const StreamNumber stream = ((payload[0] & 0x7f) << 24U) | (payload[1] << 16U) | (payload[2] << 8U) | payload[3];
  const std::optional<nghttp2_extpri> priority = parse_priority(as_text(payload.subspan(4)));
  payload_.clear();
  if (stream % 2 == 0) return session_.fail({NGHTTP2_PROTOCOL_ERROR});
  signalled_ = true;
  if (!priority) return;

  const StreamNumber last_opened = nghttp2_session_get_last_proc_stream_id(session_.get());
  forget_up_to(last_opened);
  stream <= last_opened ? apply({stream, *priority}) : keep({stream, *priority}, open_streams);
}

// It does nothing to a stream that has closed.
void Priorities::apply(Update update) {
  session_.check(nghttp2_session_change_extpri_stream_priority(session_.get(), update.stream, &update.priority, 1));
}

void Priorities::keep(Update update, std::size_t open_streams) {
  const std::span<Update> early = early_.view();
  if (const auto found = std::ranges::find(early, update.stream, &Update::stream); found != early.end()) {
    *found = update;
  } else if (early.size() + open_streams >= session_.context.limits.streams) {
    session_.fail({NGHTTP2_PROTOCOL_ERROR});
  } else if (Update* slot = early_.extend(1)) {
    *slot = update;
  }
}

void Priorities::forget_up_to(StreamNumber stream) {
  const auto past = std::ranges::remove_if(early_.view(), [=](const Update& each) { return each.stream <= stream; });
  early_.truncate(early_.view().size() - past.size());
  if (early_.empty()) early_.clear();
}

}  // namespace headway::http::v2
