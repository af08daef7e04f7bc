# Loads each glTF file that Godot's editor has imported into this project, writes a summary to
# FILE.json, and draws it through its own camera into FILE.png.
extends SceneTree

var triangles
var low
var high
var materials
var camera
var suns


func _init():
	call_deferred("check_all")


func check_all():
	VisualServer.set_default_clear_color(Color("b8cce4"))
	for file in OS.get_environment("FILES").split(" "):
		var scene = load("res://" + file).instance()
		root.add_child(scene)
		triangles = 0
		low = Vector3.INF
		high = -Vector3.INF
		materials = {}
		camera = null
		suns = []
		survey(scene)
		report(file)
		camera.make_current()
		for _frame in range(2):
			yield(VisualServer, "frame_post_draw")
		var picture = root.get_texture().get_data()
		picture.flip_y()
		picture.save_png("res://" + file + ".png")
		scene.free()
	quit()


func survey(node):
	if node is Camera and camera == null:
		camera = node
	if node is DirectionalLight:
		suns.append(node.light_energy)
	if node is MeshInstance:
		for surface in range(node.mesh.get_surface_count()):
			survey_surface(node.mesh, surface, node.global_transform)
	for child in node.get_children():
		survey(child)


func survey_surface(mesh, surface, transform):
	triangles += mesh.surface_get_array_index_len(surface) / 3
	for point in transform.xform(mesh.surface_get_arrays(surface)[Mesh.ARRAY_VERTEX]):
		low = Vector3(min(low.x, point.x), min(low.y, point.y), min(low.z, point.z))
		high = Vector3(max(high.x, point.x), max(high.y, point.y), max(high.z, point.z))
	var material = mesh.surface_get_material(surface)
	var color = material.albedo_color
	materials[material.resource_name] = {
		"color": [linear(color.r), linear(color.g), linear(color.b)],
		"textured": material.albedo_texture != null,
		"cut_out": material.params_use_alpha_scissor,
	}


func linear(level):
	return level / 12.92 if level <= 0.04045 else pow((level + 0.055) / 1.055, 2.4)


func report(file):
	var bounds = {"min": [low.x, -high.z, low.y], "max": [high.x, -low.z, high.y]}
	var out = File.new()
	out.open("res://" + file + ".json", File.WRITE)
	var found = {"triangles": triangles, "bounds": bounds, "materials": materials, "suns": suns}
	out.store_string(to_json(found))
	out.close()
