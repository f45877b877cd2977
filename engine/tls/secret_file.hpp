// Reads a small file that may hold secrets, and leaves no copy of it in memory. For start-up, on any thread.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "drivers/cipher/keys.hpp"

namespace headway::tls {

// Bytes that are wiped when they go.
class SecretBytes {
 public:
  SecretBytes() = default;
  explicit SecretBytes(std::size_t size) : bytes_(size) {}
  explicit SecretBytes(ByteView bytes) : bytes_(bytes.begin(), bytes.end()) {}
  SecretBytes(SecretBytes&&) = default;
  SecretBytes& operator=(SecretBytes&& other) noexcept {
    bytes_.swap(other.bytes_);
    return *this;
  }
  ~SecretBytes() { cipher::wipe(bytes_); }

  [[nodiscard]] ByteView view() const { return bytes_; }
  [[nodiscard]] MutableBytes space() { return bytes_; }

  // Not in constant time, so not for anything that a client sends.
  friend bool operator==(const SecretBytes&, const SecretBytes&) = default;

 private:
  std::vector<std::uint8_t> bytes_;
};

// What is wrong with a file, and what to do. what() follows the file's name, and never quotes the content.
class FileFault : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Throws FileFault.
SecretBytes read_secret_file(const std::string& path);

}  // namespace headway::tls
