// A spool whose articles are files.
#pragma once

#include "tests/unit/spool/fixture.h"

namespace ringfeed::spool {

class Files : public SpoolTest {
 protected:
  Article put(Article article, const std::string& file, std::string_view location) {
    dir.write(file, article.wire);
    article.location = packed(location);
    return article;
  }

  Article tradspool(int group, const std::string& folder, int number, std::size_t size = 2500) {
    return put(make_article(number, size), fmt::format("articles/{}/{}", folder, number),
               fmt::format("@0500{:08X}00000000{:08X}00000000@", group, number));
  }

  Article plain(std::string_view text, std::string wire = "") {
    const std::string name = std::to_string(++count_);
    dir.write("files/" + name, text);
    return {"<a@b>", std::move(wire), name};
  }

 private:
  int count_ = 0;
};

}  // namespace ringfeed::spool
