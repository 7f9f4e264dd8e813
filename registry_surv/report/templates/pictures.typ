// Each picture on a page of its own size. typesetting.py writes the files that this reads.
#let data = json("data.json")
#set page(width: auto, height: auto, margin: 0pt, fill: if data.side == none { white } else { none })
#set text(font: json("families.json"))

#for index in range(data.count) {
  let picture = image.with(read("picture-" + str(index), encoding: none))
  page(if data.side == none { picture() } else {
    context {
      let size = measure(picture())
      if size.width > size.height { picture(width: data.side * 1pt) } else { picture(height: data.side * 1pt) }
    }
  })
}
