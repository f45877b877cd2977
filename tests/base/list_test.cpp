#include "engine/base/list.hpp"

#include <gtest/gtest.h>

#include <array>
#include <string>

namespace headway {
namespace {

struct First {};
struct Second {};
struct Letter : ListHook<First>, ListHook<Second> {
  char name = 0;
};

class Lists : public testing::Test {
 protected:
  Lists() {
    char name = 'a';
    for (Letter& letter : letters) {
      letter.name = name++;
      list.push_back(letter);
    }
  }

  template <typename Tag>
  static std::string drain(List<Letter, Tag>& from) {
    std::string names;
    while (!from.empty()) names += from.pop_front().name;
    return names;
  }
  ListHook<First>& hook(std::size_t index) { return letters[index]; }

  std::array<Letter, 5> letters;
  List<Letter, First> list;
};

TEST_F(Lists, AreFirstInFirstOut) {
  EXPECT_EQ(list.front().name, 'a');
  EXPECT_TRUE(hook(0).linked());
  EXPECT_EQ(drain(list), "abcde");
  EXPECT_FALSE(hook(0).linked());
}

TEST_F(Lists, MayBeLeftFromAnyPlaceAndJoinedAgain) {
  for (const std::size_t index : {0U, 2U, 4U, 2U}) hook(index).unlink();
  list.push_back(letters[0]);
  EXPECT_EQ(drain(list), "bda");
}

TEST_F(Lists, OfDifferentTagsAreIndependent) {
  List<Letter, Second> other;
  other.push_back(letters[3]);
  other.push_back(letters[1]);
  hook(3).unlink();
  EXPECT_EQ(drain(other), "db");
  EXPECT_EQ(drain(list), "abce");
}

}  // namespace
}  // namespace headway
