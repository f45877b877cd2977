// Reads HTTP/1 responses from a byte stream and checks them (RFC 9112). The polling thread owns these.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "bench/gen/stats.hpp"
#include "bench/gen/workload.hpp"
#include "engine/base/pool.hpp"

namespace headway::gen {

struct Head {
  unsigned status = 0;
  std::optional<std::uint64_t> content_length;
  bool chunked = false;
  bool close = false;
};

// `text` ends with the empty line. Nothing if it is malformed.
std::optional<Head> parse_head(std::string_view text);

inline constexpr std::size_t longest_head = 8192;

struct HeadText {
  std::size_t size = 0;
  std::array<char, longest_head> bytes;

  [[nodiscard]] std::string_view view() const { return {bytes.data(), size}; }
};

// A head that has been parsed. A server's next one mostly differs only in values that we do not read, such as Date's
// and ETag's, and to compare the rest is far cheaper than to parse it.
class KnownHead {
 public:
  // `text` is well formed, and means `head`.
  void learn(std::string_view text, const Head& head);
  // True if `text` begins with a head of the same size and meaning.
  [[nodiscard]] bool begins(std::string_view text) const;

  [[nodiscard]] std::size_t size() const { return text_.size; }
  [[nodiscard]] const Head& head() const { return head_; }

 private:
  Head head_;
  HeadText text_;
  std::array<std::uint8_t, longest_head> matters_;  // all ones for each byte that does, and zero for the others
};

// What the readers of a run share.
struct ReaderMemory {
  explicit ReaderMemory(std::size_t readers) : partial_heads(readers) {}

  Pool<HeadText> partial_heads;  // for heads that span segments
  KnownHead last_head;
};

class ResponseReader {
 public:
  // Begins a response.
  void expect(const Resource& resource);
  void read(ByteView bytes, ReaderMemory& memory);
  void end_of_stream();
  // Leaves it as if new.
  void clear(ReaderMemory& memory);

  [[nodiscard]] bool complete() const { return part_ == Part::done; }
  // The stream cannot be followed any further.
  [[nodiscard]] bool broken() const { return part_ == Part::broken; }
  // Why it broke, or else the first way in which the response is not the one expected.
  [[nodiscard]] std::optional<Fault> fault() const { return fault_; }
  [[nodiscard]] bool keeps_alive() const { return !close_; }
  [[nodiscard]] std::uint64_t body_size() const { return received_; }

 private:
  enum class Part : std::uint8_t {
    head,
    counted_body,
    endless_body,
    chunk_start,
    chunk_size,
    chunk_extension,
    chunk_data,
    chunk_end,
    trailer_start,
    trailer,
    done,
    broken,
  };

  // Each returns how many bytes it has used.
  std::size_t read_head(std::string_view text, ReaderMemory& memory);
  std::size_t gather_head(std::string_view text, ReaderMemory& memory);
  std::size_t read_body(std::string_view text);

  void accept_head(std::string_view text, ReaderMemory& memory);
  void begin_body(const Head& head);
  void read_framing(char byte);
  void read_chunk_size(char byte);
  void finish();
  void note(Fault fault);
  void fail(Fault fault);

  const Resource* resource_ = nullptr;
  HeadText* partial_ = nullptr;
  std::uint64_t left_ = 0;  // of the body or the chunk
  std::uint64_t received_ = 0;
  std::optional<Fault> fault_;
  Part part_ = Part::done;
  bool close_ = false;
};

}  // namespace headway::gen
