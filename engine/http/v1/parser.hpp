// HTTP/1.1's request syntax (RFC 9112), on llhttp. One worker owns each object here; none allocates.
#pragma once

#include <llhttp.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/http/bounds.hpp"
#include "engine/http/status.hpp"
#include "engine/http/v1/head.hpp"
#include "engine/http/v1/usual_head.hpp"

namespace headway::http {

// How far a head or a body got in the bytes given.
struct Progress {
  Status status = Status::ok;  // anything else is the answer to give before closing
  bool complete = false;
  std::size_t size = 0;  // when complete, where it ends
};

// RFC 9110 §9.1 lets a method be any token. An edge with no origin to ask can refuse the unusual ones at sight.
enum class MethodNames : std::uint8_t { upper_case, any_token };

// Finds where a head ends, so that the parser sees it whole, and holds it to the limits and to strict line endings.
class HeadScanner {
 public:
  HeadScanner() = default;
  explicit HeadScanner(MethodNames names) : names_(names) {}

  // `text` starts at the request line. Each call gives what the one before gave, and more.
  Progress scan(std::string_view text, const Limits& limits = {});

 private:
  std::size_t line_start_ = 0;
  std::size_t scanned_ = 0;
  MethodNames names_ = MethodNames::upper_case;
};

class HeadParser {
 public:
  // `text` is one whole head that HeadScanner has passed. Anything but `ok` is the answer to give before closing.
  Status parse(std::string_view text);
  // In place of both, if `input` starts with a usual head. Returns its size, or else zero.
  std::size_t parse_if_usual(std::string_view input, const Limits& limits) {
    return read_usual_head(input, limits, fields_, head_);
  }
  // Valid until the next parse, while its text lasts. After a failed parse() it has only the host, if that.
  [[nodiscard]] const Head& head() const { return head_; }

 private:
  struct Survey;

  static const llhttp_settings_t callbacks;

  Status tokenise(std::string_view text, std::string_view stand_in = {});
  Status tokenise_strange_method(std::string_view text, Status refusal);
  Survey survey_fields();
  Status read_target(std::string_view authority, bool named);
  void supply_path(bool options);
  Status read_framing(const Survey& survey);

  llhttp_t parser_{};
  std::string_view target_;
  std::array<Field, max_fields> fields_;
  std::size_t field_count_ = 0;
  Head head_;
  std::array<char, max_request_line> rooted_target_{};
};

}  // namespace headway::http
