// Lines on their way into the access log. It keeps the log a series of whole lines, whatever becomes of a write. The
// log's thread owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <system_error>

#include "engine/http/access/entry.hpp"
#include "engine/http/access/file.hpp"
#include "engine/http/access/settings.hpp"

namespace headway::http::access {

class Backlog {
 public:
  // What a reader may fall behind by.
  static constexpr std::size_t capacity = std::size_t{4} << 20U;

  // With no file, entries are ignored.
  void direct_to(std::unique_ptr<File> file, Format format);
  // Loses the line if there is no room.
  void add(const Entry& entry);
  // Does not wait for a reader. An error loses every line that has not begun.
  std::error_code write();
  // Loses every line.
  void abandon();

  [[nodiscard]] const File* file() const { return file_.get(); }
  [[nodiscard]] bool empty() const { return start_ == text_.size(); }
  // There is no room, and write() is sure to make some.
  [[nodiscard]] bool must_write() const { return full() && file_->regular(); }
  [[nodiscard]] std::uint64_t written() const { return written_; }
  [[nodiscard]] std::uint64_t lost() const { return lost_; }

 private:
  [[nodiscard]] bool full() const { return text_.size() - start_ >= capacity; }
  void drop_torn_line_unless(bool continued);
  void drop_from(std::size_t position);

  std::unique_ptr<File> file_;
  Format format_ = Format::combined;
  std::string text_;
  std::size_t start_ = 0;  // in text_, of what has not been written
  bool torn_ = false;      // that is within a line
  std::uint64_t written_ = 0;
  std::uint64_t lost_ = 0;
};

}  // namespace headway::http::access
