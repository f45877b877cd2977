// From the fields that nghttp2 has decoded to a Request (RFC 9113 §8.2 and §8.3). One worker owns each object here.
#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "engine/http/request.hpp"
#include "engine/http/status.hpp"
#include "engine/http/v2/heap.hpp"
#include "engine/http/v2/limits.hpp"

namespace headway::http::v2 {

// A request's fields, pseudo-fields included: each name and value after their sizes.
using PackedFields = Array<char>;

// Neither text is as long as 64 KiB. False if there is no room.
[[nodiscard]] bool pack(Field field, PackedFields& packed);

// nghttp2 has checked the characters of names and values, the set and order of the pseudo-fields, Content-Length's
// form, and that no field is specific to a connection. This adds what HTTP/1.1's parser asks of a request.
class RequestReader {
 public:
  explicit RequestReader(const Limits& limits)
      : max_line_(limits.request_line), max_fields_(limits.fields), cookie_(limits.header_list_size) {
    fields_.reserve(max_fields_);
  }

  // Nothing if the request is malformed (§8.1.1). Any status but `ok` is the answer to give. `complete` says that no
  // frame of the request is still to come.
  std::optional<Status> read(const PackedFields& packed, bool complete);

  // Valid until the next read(), while the packed fields last.
  [[nodiscard]] const Request& request() const { return request_; }
  [[nodiscard]] bool has_priority() const { return survey_.priority; }

 private:
  struct Survey {
    std::string_view scheme;
    std::string_view host;
    std::string_view length;
    std::optional<std::size_t> cookie_at;
    Expectations expects;
    bool priority = false;
    bool too_many = false;
  };

  void add_pseudo_field(Field field);
  void add_field(Field field);
  void add_crumb(std::string_view& cookie, std::string_view crumb);
  bool read_target();

  std::size_t max_line_;
  std::size_t max_fields_;
  Request request_;
  Survey survey_;
  std::vector<Field> fields_;
  std::vector<char> cookie_;
};

}  // namespace headway::http::v2
