// Holds one HTTP/1.1 response, as it arrives, to the object that was asked for. One thread owns it.
#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <string_view>

namespace headway::desk {

class ResponseCheck {
 public:
  void expect(std::string_view body) {
    head_.clear();
    in_body_ = false;
    rest_ = body;
  }

  // Returns how many of the bytes were the body's. Throws if they are not what is due.
  std::size_t read(std::string_view bytes) {
    if (!in_body_) bytes.remove_prefix(read_head(bytes));
    if (!rest_.starts_with(bytes)) throw std::runtime_error{"a body is not the origin's"};
    rest_.remove_prefix(bytes.size());
    return bytes.size();
  }

  [[nodiscard]] bool complete() const { return in_body_ && rest_.empty(); }
  [[nodiscard]] bool hit() const { return has("\r\nCache-Status: headway; hit"); }

 private:
  std::size_t read_head(std::string_view bytes) {
    constexpr std::string_view head_end = "\r\n\r\n";
    const std::size_t known = head_.size();
    const std::size_t end = head_.append(bytes).find(head_end);
    if (end == std::string::npos) return bytes.size();
    head_.resize(end + head_end.size());
    in_body_ = true;
    if (!head_.starts_with("HTTP/1.1 200 ") || !has(fmt::format("\r\nContent-Length: {}\r\n", rest_.size()))) {
      throw std::runtime_error{fmt::format("a 200 of {} bytes was due, and this came:\n{}", rest_.size(), head_)};
    }
    return head_.size() - known;
  }

  [[nodiscard]] bool has(std::string_view text) const { return head_.find(text) != std::string::npos; }

  std::string head_;
  bool in_body_ = false;
  std::string_view rest_;
};

}  // namespace headway::desk
