// Address space for a bounded table, reserved at start-up. Memory becomes resident only as it is first written.
#pragma once

#include <cstddef>
#include <type_traits>

namespace headway {

// Zero-filled anonymous memory, in transparent hugepages where the kernel offers them. A page lands on the NUMA node
// of the thread that first writes it.
class Pages {
 public:
  explicit Pages(std::size_t size);  // throws std::system_error
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;
  ~Pages();

  [[nodiscard]] void* data() const { return data_; }

 private:
  std::size_t size_;
  void* data_;
};

// An array whose elements start as all-zero bytes, which must be a valid T.
template <typename T>
class ZeroedArray {
  static_assert(std::is_trivially_destructible_v<T>);

 public:
  explicit ZeroedArray(std::size_t size) : pages_(size * sizeof(T)), size_(size) {}

  T& operator[](std::size_t index) const { return data()[index]; }
  [[nodiscard]] T* data() const { return static_cast<T*>(pages_.data()); }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  Pages pages_;
  std::size_t size_;
};

}  // namespace headway
