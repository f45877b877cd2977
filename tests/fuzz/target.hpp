// What a fuzz target is, and how it reads its input. A target states what must hold with GoogleTest's macros, so that
// it can use the unit tests' rigs; the first failure aborts.
#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

namespace headway::fuzz {

using Seeds = std::vector<std::string>;

struct Target {
  std::string_view name;
  Seeds (*seeds)();
  void (*run)(std::string_view input);
};

extern const Target frames_target, tcp_target, tls_target, heads_target, http1_target, http2_target, fields_target,
    config_target;

// Parts an input's pieces. Unlike a length, it survives the insertions and deletions that a fuzzer makes.
inline constexpr std::string_view separator = "<|>";

inline std::string joined(std::initializer_list<std::string> pieces) {
  std::string text;
  for (const std::string& piece : pieces) text.append(piece).append(separator);
  return text;
}

inline std::string bytes_of(std::initializer_list<int> values) {
  return {values.begin(), values.end()};
}

// Stands for a thousand letters, so that a short input can reach a limit on size.
inline constexpr char filler = '\xfe';

inline std::string inflated(std::string_view text) {
  std::string whole;
  for (const char c : text) {
    const bool inflates = c == filler && whole.size() < 40'000;
    whole.append(inflates ? 1000 : 1, inflates ? 'a' : c);
  }
  return whole;
}

// A copy with nothing after it, so that AddressSanitizer sees a read of one byte too many.
class Exact {
 public:
  explicit Exact(std::string_view text) : copy_(text.begin(), text.end()) {}
  [[nodiscard]] std::string_view text() const { return {copy_.data(), copy_.size()}; }

 private:
  std::vector<char> copy_;
};

// Past its end, it gives zeros and empty text.
class Input {
 public:
  explicit Input(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool empty() const { return rest_.empty(); }
  [[nodiscard]] std::string_view rest() const { return rest_; }

  std::string_view take(std::size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(taken.size());
    return taken;
  }
  std::string_view until(std::string_view end) {
    const std::string_view taken = take(rest_.find(end));
    take(end.size());
    return taken;
  }
  Input piece() { return Input{until(separator)}; }

  std::uint8_t byte() { return empty() ? 0 : static_cast<std::uint8_t>(take(1).front()); }
  std::uint16_t word() {
    const unsigned high = byte();
    return static_cast<std::uint16_t>(high << 8U | byte());
  }
  unsigned below(unsigned bound) { return byte() % bound; }
  bool flag() { return below(2) == 1; }
  // Less than 2^bits, and as often tiny as large. From the bytes n and 128 it is 2^(n-1).
  std::uint32_t magnitude(unsigned bits) {
    const unsigned shift = below(bits + 1);
    return static_cast<std::uint32_t>(std::uint64_t{byte()} << shift >> 8U);
  }

 private:
  std::string_view rest_;
};

}  // namespace headway::fuzz
