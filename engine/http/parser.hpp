// HTTP/1.1's request syntax (RFC 9112), on llhttp. One worker owns each object here; none allocates.
#pragma once

#include <llhttp.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "engine/http/request.hpp"
#include "engine/http/status.hpp"

namespace headway::http {

inline constexpr std::size_t max_request_line = std::size_t{8} * 1024;
inline constexpr std::size_t max_head = std::size_t{32} * 1024;
inline constexpr std::size_t max_fields = 128;
// A body means nothing to a file. One up to this size is read past, to keep the connection.
inline constexpr std::uint32_t max_skipped_body = 1024 * 1024;

// How far a head or a body got in the bytes given.
struct Progress {
  Status status = Status::ok;  // anything else is the answer to give before closing
  bool complete = false;
  std::size_t size = 0;  // when complete, where it ends
};

// Finds where a head ends, so that the parser sees it whole, and holds it to the limits and to strict line endings.
class HeadScanner {
 public:
  // `text` starts at the request line. Each call gives what the one before gave, and more.
  Progress scan(std::string_view text);

 private:
  std::size_t line_start_ = 0;
  std::size_t scanned_ = 0;
};

// What becomes of the connection after a response, and so what its Connection field says (RFC 9112 §9.3).
enum class Persistence : std::uint8_t { implied, keep_alive, close };

struct Head {
  Request request;
  Persistence persistence = Persistence::close;
  bool chunked = false;           // a chunked body follows, to be skipped
  std::uint32_t body_length = 0;  // or this many bytes do
};

class HeadParser {
 public:
  // `text` is one whole head that HeadScanner has passed. Anything but `ok` is the answer to give before closing.
  Status parse(std::string_view text);
  // Valid after a successful parse(), until the next, while its text lasts.
  [[nodiscard]] const Head& head() const { return head_; }

 private:
  struct Survey;

  static const llhttp_settings_t callbacks;

  Status tokenise(std::string_view text);
  Survey survey_fields();
  Status read_target(std::string_view authority, bool named);
  Status read_framing(const Survey& survey);

  llhttp_t parser_{};
  std::string_view target_;
  std::array<Field, max_fields> fields_;
  std::size_t field_count_ = 0;
  Head head_;
};

// Reads past a chunked body and its trailers (RFC 9112 §7.1).
class ChunkedSkipper {
 public:
  ChunkedSkipper();

  // Takes the next bytes: all of them, unless the body is complete.
  Progress skip(std::string_view text);

 private:
  static const llhttp_settings_t callbacks;

  bool check_framing_up_to(const char* end);

  llhttp_t parser_{};
  const char* checked_ = nullptr;
  std::size_t skipped_ = 0;
  bool after_cr_ = false;
};

}  // namespace headway::http
