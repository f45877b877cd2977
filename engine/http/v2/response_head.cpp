#include "engine/http/v2/response_head.hpp"

#include <algorithm>

#include "engine/base/ascii.hpp"

namespace headway::http::v2 {
namespace {

// Well above what is taken from an origin, to leave room for the site's own fields.
constexpr std::size_t max_response_text = std::size_t{96} * 1024;
constexpr std::size_t max_response_lines = 2048;

nghttp2_nv pair_of(std::string_view name, std::string_view value) {
  const auto bytes = [](std::string_view text) { return const_cast<std::uint8_t*>(as_octets(text).data()); };
  return {bytes(name), bytes(value), name.size(), value.size(), NGHTTP2_NV_FLAG_NONE};
}

}  // namespace

HeadWriter::HeadWriter(Responder& responder) : writer_(responder, 0), text_(max_response_text) {
  fields_.reserve(max_response_lines);
}

HeadWriter::Head HeadWriter::write(const Response& response, cache::WallTime date) {
  const ResponseWriter::Slices slices = writer_.write(response, Persistence::implied, date);
  if (slices.empty()) return {};
  const Slice body{.bytes = slices.back().bytes.last(body_at_hand(response)), .pin = slices.back().pin};

  std::size_t size = 0;
  for (const Slice& slice : slices) {
    const ByteView part = slice.bytes.first(slice.bytes.size() - (&slice == &slices.back() ? body.bytes.size() : 0));
    if (size + part.size() > text_.size()) return {};
    std::copy_n(as_text(part).begin(), part.size(), text_.data() + size);
    size += part.size();
  }
  if (!start_with({text_.data(), size - 2})) return {};  // without the empty line
  return {.fields = fields_, .body = body};
}

HeadWriter::Head HeadWriter::write_relayed(const proxy::Piece& head, std::string_view added_fields) {
  if (!start_with(as_text(head.bytes)) || !add_lines(added_fields)) return {};
  return {.fields = fields_};
}

bool HeadWriter::start_with(std::string_view head) {
  fields_.clear();
  fields_.push_back(pair_of(":status", head.substr(std::string_view{"HTTP/1.1 "}.size(), 3)));
  return add_lines(head.substr(head.find('\n') + 1));
}

// We wrote each line: a name, a colon, a space, and a value with no space at either end, as §8.2.1 asks.
bool HeadWriter::add_lines(std::string_view lines) {
  while (!lines.empty()) {
    if (fields_.size() == max_response_lines) return false;
    const char* colon = lines.begin() + lines.find(':');
    const char* end = lines.begin() + lines.find('\r');
    fields_.push_back(pair_of({lines.begin(), colon}, {colon + 2, end}));
    lines = {end + 2, lines.end()};
  }
  return true;
}

}  // namespace headway::http::v2
