// A response's head as the list that nghttp2 encodes (RFC 9113 §8.3.2). One worker owns it.
#pragma once

#include <nghttp2/nghttp2.h>

#include <span>
#include <string_view>
#include <vector>

#include "engine/base/slice.hpp"
#include "engine/http/v1/writer.hpp"
#include "engine/proxy/piece.hpp"

namespace headway::http::v2 {

// The store and the proxy service keep heads as HTTP/1.1's text, with no field that is specific to a connection. Taking
// that text apart makes both versions say the same. nghttp2 puts the names in lower case as it copies them.
class HeadWriter {
 public:
  // Valid until the next call.
  struct Head {
    std::span<const nghttp2_nv> fields;  // empty if they do not fit
    Slice body;                          // unless it is kept in chunks
  };

  explicit HeadWriter(Responder& responder);

  [[nodiscard]] Head write(const Response& response, cache::WallTime date);
  [[nodiscard]] Head write_relayed(const proxy::Piece& head, std::string_view added_fields);

 private:
  bool add_lines(std::string_view lines);
  bool start_with(std::string_view head);

  ResponseWriter writer_;
  std::vector<char> text_;
  std::vector<nghttp2_nv> fields_;
};

}  // namespace headway::http::v2
