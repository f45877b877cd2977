#include "engine/origin/disk.hpp"

#include <gtest/gtest.h>

#include <cerrno>

#include "engine/base/ascii.hpp"
#include "tests/origin/folder.hpp"

namespace headway::origin {
namespace {

class Beneath : public testing::Test {
 protected:
  Beneath() {
    folder_.write("www/docs/page", "inside");
    folder_.write("www-private/page", "outside");
  }

  void link(const std::string& name, const std::string& target) {
    std::filesystem::create_symlink(target, folder_ / ("www/" + name));
  }
  File open(std::string_view path) { return open_beneath(folder_ / "www", path, Access::read); }

  std::string content_of(std::string_view path) {
    const File file = open(path);
    std::vector<std::uint8_t> bytes(file.size());
    return file.error() == 0 && file.read(0, bytes) ? std::string{as_text(bytes)} : "(unreadable)";
  }

  test::Folder folder_;
};

TEST_F(Beneath, LinksThatEndInsideAreFollowed) {
  link("relative", "docs/page");
  link("absolute", folder_ / "www/docs/page");
  link("folder", folder_ / "www/docs");
  link("round", "../www/docs/page");
  link("top", folder_ / "www");
  for (const char* path : {"/relative", "/absolute", "/folder/page", "/round", "/top/docs/page"}) {
    EXPECT_EQ(content_of(path), "inside") << path;
  }
  EXPECT_TRUE(S_ISDIR(open("/top").status().st_mode));
}

TEST_F(Beneath, WhatLiesOutsideDoesNotExist) {
  link("relative", "../www-private/page");
  link("absolute", folder_ / "www-private/page");
  link("up", "..");
  link("dangling", "../nothing");
  for (const char* path :
       {"/relative", "/absolute", "/up", "/up/www-private/page", "/dangling", "/../www-private/page"}) {
    EXPECT_EQ(open(path).error(), ENOENT) << path;
  }
}

TEST_F(Beneath, ALoopOfLinksIsAnError) {
  link("loop", "loop");
  EXPECT_NE(open("/loop").error(), 0);
}

TEST_F(Beneath, AFifoWithNoWriterDoesNotBlock) {
  ASSERT_EQ(mkfifo((folder_ / "www/fifo").c_str(), 0600), 0);
  EXPECT_TRUE(S_ISFIFO(open("/fifo").status().st_mode));
}

TEST_F(Beneath, AReadPastTheEndFails) {
  std::array<std::uint8_t, 4> bytes{};
  EXPECT_TRUE(open("/docs/page").read(2, bytes));
  EXPECT_FALSE(open("/docs/page").read(3, bytes));
}

}  // namespace
}  // namespace headway::origin
