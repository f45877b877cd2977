// An origin's response, held to RFC 9112. libcurl finds the lines of a head, but lets through much that a proxy must
// not pass on, and cannot tell that a response is whole while its request is not. No I/O; any one thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "engine/origin/upstream.hpp"

namespace headway::origin {

// For a final head and the interim ones before it, together.
inline constexpr std::size_t max_response_heads = std::size_t{64} * 1024;
inline constexpr std::size_t max_response_fields = 256;

class ResponseReader {
 public:
  enum class Line : std::uint8_t { partial, interim, head, malformed };

  struct Body {
    std::string_view bytes;  // with no framing; valid until the next call, and while the input is
    bool malformed = false;  // in what follows those bytes
    bool surplus = false;    // something follows the end of the response
  };

  explicit ResponseReader(bool answers_head);
  ResponseReader(ResponseReader&& other) noexcept;
  ResponseReader& operator=(ResponseReader&& other) noexcept;
  ~ResponseReader();

  // One whole line of a head, with its ending. After `interim` and `head`, head() has what was read.
  Line take_line(std::string_view line);
  [[nodiscard]] const ResponseHead& head() const { return head_; }
  // Any amount of what follows the final head.
  Body take_body(std::string_view input);

  [[nodiscard]] bool started() const { return head_bytes_ > 0; }
  [[nodiscard]] bool complete() const { return state_ == State::complete; }
  // Whether the response would be whole if the connection were closed now.
  [[nodiscard]] bool ends_at_close() const { return state_ == State::until_close; }

 private:
  enum class State : std::uint8_t { status_line, fields, counted, chunked, until_close, complete };
  class Chunks;

  bool read_status_line(std::string_view line);
  bool read_field_line(std::string_view line);
  bool end_field();
  bool read_content_length(std::string_view name, std::string_view list);
  Line end_head();
  [[nodiscard]] std::optional<State> framing() const;

  bool answers_head_;
  State state_ = State::status_line;
  std::size_t head_bytes_ = 0;
  std::string field_;  // the last one, which the next line may continue
  ResponseHead head_;
  std::uint64_t left_ = 0;
  std::unique_ptr<Chunks> chunks_;
};

}  // namespace headway::origin
