// The header fields of a message, in the order in which they came.
#pragma once

#include <forward_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace headway::cache {

struct Field {
  std::string_view name;
  std::string_view value;  // trimmed
};

using Fields = std::span<const Field>;

// Fields that own their text. It allocates, so it is not for workers.
class FieldList {
 public:
  FieldList() = default;
  explicit FieldList(Fields fields) {
    for (const Field& field : fields) add(field.name, field.value);
  }
  FieldList(const FieldList& other) : FieldList(other.view()) {}
  FieldList(FieldList&&) = default;
  FieldList& operator=(const FieldList& other) { return *this = FieldList{other}; }
  FieldList& operator=(FieldList&&) = default;
  ~FieldList() = default;

  [[nodiscard]] Fields view() const { return fields_; }

  void add(std::string_view name, std::string_view value) {
    const std::string_view text = texts_.emplace_front(std::string{name}.append(value));
    fields_.push_back({.name = text.substr(0, name.size()), .value = text.substr(name.size())});
  }

 private:
  std::forward_list<std::string> texts_;
  std::vector<Field> fields_;
};

}  // namespace headway::cache
